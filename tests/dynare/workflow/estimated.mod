// Output has a trend and a gap, and inflation is measured with error.
var y pi gap cost;
varexo demand supply noise;
parameters rho kappa drift level;
rho = 0.5; kappa = 0.2; drift = 0.4; level = 2;
model(linear);
gap = rho*gap(-1) + demand;
cost = 0.6*cost(-1) + supply;
pi - level = 0.5*(pi(+1) - level) + kappa*gap + cost;
y = 10 + gap + noise;
end;
steady_state_model; gap = 0; cost = 0; pi = level; y = 10; end;
shocks; var demand; stderr 1; var supply; stderr 0.3; var noise; stderr 0.4; var pi; stderr 0.2; end;
estimated_params;
rho, beta_pdf, 0.6, 0.15;
kappa, gamma_pdf, 0.2, 0.1;
drift, normal_pdf, 0.5, 0.1;
stderr demand, inv_gamma_pdf, 1, inf;
end;
varobs y pi;
observation_trends; y (drift); end;
estimation(datafile='observed.csv', first_obs=3, mh_replic=0, forecast=4, smoother, plot_priors=0,
    smoothed_state_uncertainty, nograph) y gap;
stoch_simul(order=1, irf=4, nograph);
shock_groups(name=sides); 'Demand side' = demand, noise; end;
shock_decomposition(parameter_set=posterior_mode, use_shock_groups=sides, nograph) y;
conditional_forecast_paths; var pi; periods 1:2; values 3; end;
conditional_forecast(parameter_set=posterior_mode, controlled_varexo=(supply), periods=4,
    replic=10000, conf_sig=0.9);
// STORE estimated
