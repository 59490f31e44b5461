// A small New Keynesian model, in per cent a quarter and in deviations from trend.
// nk_data.csv holds euro-area data for 1985Q1 to 2007Q4, from the Area-Wide Model database of
// Fagan, Henry and Mestre (update 18): 100*log(YER), 100*dlog(YED) and STN/4, each less a line.

var y pi r demand cost;
varexo e_demand e_cost e_policy;
parameters beta sigma habit kappa indexation inertia phi_pi phi_y rho_demand rho_cost;

beta = 0.99; sigma = 2; habit = 0.5; kappa = 0.05; indexation = 0.3;
inertia = 0.8; phi_pi = 1.7; phi_y = 0.125; rho_demand = 0.8; rho_cost = 0.4;

model(linear);
y = (y(+1) + habit*y(-1))/(1 + habit) - (1 - habit)/(1 + habit)*(r - pi(+1))/sigma + demand;
pi = (beta*pi(+1) + indexation*pi(-1))/(1 + beta*indexation) + kappa*y + cost;
r = inertia*r(-1) + (1 - inertia)*(phi_pi*pi + phi_y*y) + e_policy;
demand = rho_demand*demand(-1) + e_demand;
cost = rho_cost*cost(-1) + e_cost;
end;

shocks;
var e_demand; stderr 0.1;
var e_cost; stderr 0.15;
var e_policy; stderr 0.1;
end;

estimated_params;
habit, beta_pdf, 0.5, 0.15;
kappa, gamma_pdf, 0.05, 0.025;
inertia, beta_pdf, 0.8, 0.1;
phi_pi, normal_pdf, 1.7, 0.15;
rho_demand, beta_pdf, 0.7, 0.15;
rho_cost, beta_pdf, 0.4, 0.2;
stderr e_demand, inv_gamma_pdf, 0.1, inf;
stderr e_cost, inv_gamma_pdf, 0.15, inf;
stderr e_policy, inv_gamma_pdf, 0.1, inf;
end;

varobs y pi r;
estimation(datafile='nk_data.csv', presample=4, mh_replic=20000, bayesian_irf, forecast=8) y pi r;
stoch_simul(order=1, irf=24, conditional_variance_decomposition=[1 4 12]) y pi r;

shock_groups;
'Demand and policy' = e_demand, e_policy;
'Supply' = e_cost;
end;
shock_decomposition(use_shock_groups) y pi;

// The rate is held where it ends for another year, by the policy shock alone.
conditional_forecast_paths;
var r; periods 1:4; values 0.75;
end;
conditional_forecast(parameter_set=posterior_mean, controlled_varexo=(e_policy), periods=12);
