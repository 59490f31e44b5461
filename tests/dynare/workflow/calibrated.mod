// A growth model with correlated shocks, a lag of two, and a price level that has a unit root.
var y c k a m p;
varexo e u v;
parameters alpha beta delta rho;
alpha = 0.33; beta = 0.99; delta = 0.025; rho = 0.6;
model;
1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta);
y = exp(a)*k(-1)^alpha;
k = exp(u)*(y - c) + (1 - delta)*k(-1);
a = rho*a(-1) + 0.3*a(-2) + e;
m = 0.5*m(-1) + 0.2*a + v;
p = p(-1) + m;
end;
steady_state_model;
k = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
y = k^alpha;
c = y - delta*k;
a = 0; m = 0; p = 0;
end;
shocks; var e; stderr 0.01; var u; stderr 0.02; var v; stderr 0.005; corr e, u = 0.3; end;
stoch_simul(order=1, irf=30, irf_shocks=(e, v), ar=7, nograph,
    conditional_variance_decomposition=[4 8]) y c k a m p;
histval; k(0) = 27; a(0) = 0.02; a(-1) = 0.01; p(0) = 1; end;
forecast(periods=6, nograph);
conditional_forecast_paths;
var y; periods 1:2, 4; values 3.05, 3.1;
var m; periods 1:3; values 0.01;
end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(e, v), periods=6, replic=10000,
    conf_sig=0.9);
// STORE first
plot(oo_.irfs.y_e)
for weight = [0.5 0.4]
    set_param_value('rho', weight);
    stoch_simul(order=1, irf=3, periods=0, hp_filter=1600, nograph) c y p;
    disp(oo_.var(1, 1))
end
// STORE filtered
options_.hp_filter = 0;
stoch_simul(order=1, irf=0, bandpass_filter=[6 32],
    filtered_theoretical_moments_grid=40000) c y;
// STORE band
