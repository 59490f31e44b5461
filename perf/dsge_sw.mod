// Smets and Wouters (2002) for Dynare: the system, priors and likelihood of
// plugins/dsge_sw/smets_wouters.model. perf/dsge.py supplies the data and the commands.

var Y C I E infl w R Q K L rk Yf Cf Invf Qf Kf Lf wf rkf Rf ea pibar eb eg el ei;
varexo eta_a eta_pibar eta_b eta_g eta_l eta_i eta_r eta_q eta_p eta_w;
parameters rho_a rho_pibar rho_b rho_g rho_l rho_i inv_adj sig_c h sig_l phi xi_e util_cost
    xi_w xi_p gamma_w gamma_p r_pi r_dpi rho r_y r_dy bet tau alph lambda_w c_y i_y;

bet = 0.99; tau = 0.025; alph = 0.3; lambda_w = 0.5; c_y = 0.6; i_y = 0.22;

model(linear);
# psi_u = 1/util_cost;
# kappa_p = (1 - bet*xi_p)*(1 - xi_p)/xi_p;
# kappa_w = (1 - bet*xi_w)*(1 - xi_w)/((1 + (1 + lambda_w)*sig_l/lambda_w)*xi_w);
# kappa_e = (1 - bet*xi_e)*(1 - xi_e)/xi_e;

C = (h*C(-1) + C(+1))/(1 + h) - (1 - h)/((1 + h)*sig_c)*(R - infl(+1) - eb);
I = (I(-1) + bet*I(+1) + Q/inv_adj)/(1 + bet) + eta_q;
Q = -(R - infl(+1)) + bet*(1 - tau)*Q(+1) + (1 - bet*(1 - tau))*rk(+1) + ei;
K = (1 - tau)*K(-1) + tau*I(-1);
infl = (bet*infl(+1) + gamma_p*infl(-1) + kappa_p*(alph*rk + (1 - alph)*w - ea))/(1 + bet*gamma_p)
    + eta_p;
w = (bet*w(+1) + w(-1) + bet*infl(+1) - (1 + bet*gamma_w)*infl + gamma_w*infl(-1)
    - kappa_w*(w - sig_l*L - sig_c*(C - h*C(-1))/(1 - h) + el))/(1 + bet) + eta_w;
L = -w + (1 + psi_u)*rk + K(-1);
Y = c_y*C + i_y*I + eg;
Y = phi*(ea + alph*K(-1) + alph*psi_u*rk + (1 - alph)*L);
R = rho*R(-1) + (1 - rho)*(pibar + r_pi*(infl(-1) - pibar) + r_y*(Y(-1) - Yf(-1)))
    + r_dpi*(infl - infl(-1)) + r_dy*(Y - Yf - Y(-1) + Yf(-1)) + eta_r;
E - E(-1) = bet*(E(+1) - E) + kappa_e*(L - E);

Cf = (h*Cf(-1) + Cf(+1))/(1 + h) - (1 - h)/((1 + h)*sig_c)*(Rf - eb);
Invf = (Invf(-1) + bet*Invf(+1) + Qf/inv_adj)/(1 + bet);
Qf = -Rf + bet*(1 - tau)*Qf(+1) + (1 - bet*(1 - tau))*rkf(+1) + ei;
Kf = (1 - tau)*Kf(-1) + tau*Invf(-1);
alph*rkf + (1 - alph)*wf = ea;
wf = sig_l*Lf + sig_c*(Cf - h*Cf(-1))/(1 - h) - el;
Lf = -wf + (1 + psi_u)*rkf + Kf(-1);
Yf = c_y*Cf + i_y*Invf + eg;
Yf = phi*(ea + alph*Kf(-1) + alph*psi_u*rkf + (1 - alph)*Lf);

ea = rho_a*ea(-1) + eta_a;
pibar = rho_pibar*pibar(-1) + eta_pibar;
eb = rho_b*eb(-1) + eta_b;
eg = rho_g*eg(-1) + eta_g;
el = rho_l*el(-1) + eta_l;
ei = rho_i*ei(-1) + eta_i;
end;

varobs Y C I E infl w R;

// The search starts where ours does. Dynare's inverse gamma takes the mean, which is s*sqrt(pi).
estimated_params;
stderr eta_a, 0.4, , , inv_gamma_pdf, 0.4*sqrt(pi), inf;
stderr eta_pibar, 0.02, , , inv_gamma_pdf, 0.02*sqrt(pi), inf;
stderr eta_b, 0.2, , , inv_gamma_pdf, 0.2*sqrt(pi), inf;
stderr eta_g, 0.3, , , inv_gamma_pdf, 0.3*sqrt(pi), inf;
stderr eta_l, 1, , , inv_gamma_pdf, 1*sqrt(pi), inf;
stderr eta_i, 0.1, , , inv_gamma_pdf, 0.1*sqrt(pi), inf;
stderr eta_r, 0.1, , , inv_gamma_pdf, 0.1*sqrt(pi), inf;
stderr eta_q, 0.4, , , inv_gamma_pdf, 0.4*sqrt(pi), inf;
stderr eta_p, 0.15, , , inv_gamma_pdf, 0.15*sqrt(pi), inf;
stderr eta_w, 0.25, , , inv_gamma_pdf, 0.25*sqrt(pi), inf;
rho_a, 0.85, , , beta_pdf, 0.85, 0.1;
rho_pibar, 0.85, , , beta_pdf, 0.85, 0.1;
rho_b, 0.85, , , beta_pdf, 0.85, 0.1;
rho_g, 0.85, , , beta_pdf, 0.85, 0.1;
rho_l, 0.85, , , beta_pdf, 0.85, 0.1;
rho_i, 0.85, , , beta_pdf, 0.85, 0.1;
inv_adj, 4, , , normal_pdf, 4, 1.5;
sig_c, 1, , , normal_pdf, 1, 0.375;
h, 0.7, , , beta_pdf, 0.7, 0.1;
sig_l, 2, , , normal_pdf, 2, 0.75;
phi, 1.45, , , normal_pdf, 1.45, 0.25;
xi_e, 0.5, , , beta_pdf, 0.5, 0.15;
util_cost, 0.2, , , normal_pdf, 0.2, 0.075;
xi_w, 0.75, , , beta_pdf, 0.75, 0.05;
xi_p, 0.75, , , beta_pdf, 0.75, 0.05;
gamma_w, 0.75, , , beta_pdf, 0.75, 0.15;
gamma_p, 0.75, , , beta_pdf, 0.75, 0.15;
r_pi, 1.7, , , normal_pdf, 1.7, 0.1;
r_dpi, 0.3, , , normal_pdf, 0.3, 0.1;
rho, 0.8, , , beta_pdf, 0.8, 0.1;
r_y, 0.125, , , normal_pdf, 0.125, 0.05;
r_dy, 0.0625, , , normal_pdf, 0.0625, 0.05;
end;
