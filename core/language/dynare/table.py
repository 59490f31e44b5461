"""Every command, block and option of Dynare 5 and 6, with what is done about it.

`audit.py` holds a file against this table. To obey one more option, read it from a snapshot's
`options` and move its name to `obeyed`. A command that is obeyed also needs a case in
`Script._obey`.
"""

from macrorace.language.treatment import Reach, Rulings, harmless, noted, obeyed, refused

# Commands and blocks.

BLOCKS = frozenset(
    """
    model steady_state_model initval endval histval shocks mshocks estimated_params
    estimated_params_init estimated_params_bounds estimated_params_remove observation_trends
    deterministic_trends optim_weights osr_params_bounds homotopy_setup conditional_forecast_paths
    svar_identification moment_calibration irf_calibration ramsey_constraints shock_groups
    init2shocks filter_initial_state epilogue matched_moments occbin_constraints generate_irfs
    heteroskedastic_shocks model_replace pac_target_info matched_irfs matched_irfs_weights
    """.split()  # noqa: SIM905
)
# These solve the model at first order, among other things.
SOLVING = frozenset(
    """
    stoch_simul estimation calib_smoother identification dynare_sensitivity sensitivity forecast
    shock_decomposition realtime_shock_decomposition conditional_forecast prior_function
    """.split()  # noqa: SIM905
)
FORESIGHT = ("simul", "perfect_foresight_solver")
# After the first solving command, the option `command` counts these.
COUNTED = frozenset({"stoch_simul", "estimation", "calib_smoother", *FORESIGHT})
# `sequel.py` reads these, if they run on the values of the chosen solving command.
SEQUEL = frozenset(
    """
    stoch_simul calib_smoother shock_decomposition shock_groups forecast conditional_forecast
    conditional_forecast_paths
    """.split()  # noqa: SIM905
)
# These are functions of MATLAB, in one version or in both, so they need no semicolon.
FUNCTIONS = frozenset(
    """
    resid write_latex_definitions write_latex_parameter_table write_latex_prior_table
    collect_latex_files print_bytecode_dynamic_model print_bytecode_static_model
    """.split()  # noqa: SIM905
)
# These are followed by names of variables.
WITH_NAMES = frozenset(
    """
    stoch_simul estimation calib_smoother forecast shock_decomposition realtime_shock_decomposition
    plot_shock_decomposition initial_condition_decomposition squeeze_shock_decomposition
    plot_conditional_forecast osr_params rplot varobs varexobs unit_root_vars
    """.split()  # noqa: SIM905
)

COMMANDS: Rulings = {
    **obeyed("""
        var varexo varexo_det parameters predetermined_variables trend_var log_trend_var change_type
        model model_options steady_state_model initval endval histval shocks mshocks sigma_e periods
        steady homotopy_setup load_params_and_steady_state save_params_and_steady_state
        stoch_simul simul perfect_foresight_setup perfect_foresight_solver
        estimation varobs observation_trends unit_root_vars estimated_params estimated_params_init
        estimated_params_bounds estimated_params_remove
        calib_smoother shock_decomposition shock_groups forecast conditional_forecast
        conditional_forecast_paths
    """),
    # These report, or prepare a command that has its own entry.
    **harmless("""
        check resid model_info model_diagnostics write_latex_dynamic_model write_latex_static_model
        write_latex_original_model write_latex_steady_state_model write_latex_definitions
        write_latex_parameter_table write_latex_prior_table collect_latex_files
        print_bytecode_dynamic_model print_bytecode_static_model rplot dynatype dynasave dsample
        set_time compilation_setup model_local_variable external_function varexobs
        planner_objective osr_params optim_weights osr_params_bounds plot_conditional_forecast
        init2shocks matched_moments matched_irfs matched_irfs_weights
    """),
    **noted("""
        identification dynare_sensitivity sensitivity realtime_shock_decomposition prior_function
        epilogue generate_irfs moment_calibration irf_calibration
    """),
    **refused("ramsey_model ramsey_policy", "Ramsey policy is not supported.", Reach.FILE),
    **refused(
        "discretionary_policy", "Optimal policy under discretion is not supported.", Reach.FILE
    ),
    **refused(
        "occbin_constraints",
        "Occasionally binding constraints (OccBin) are not supported.",
        Reach.FILE,
    ),
    **refused("model_replace model_remove var_remove pac_model var_model", reach=Reach.FILE),
    **refused(
        "filter_initial_state heteroskedastic_shocks deterministic_trends data",
        reach=Reach.ESTIMATION,
    ),
    **refused("""
        initval_file histval_file smoother2histval extended_path det_cond_forecast
        perfect_foresight_with_expectation_errors_setup
        perfect_foresight_with_expectation_errors_solver
        osr evaluate_planner_objective ramsey_constraints
        occbin_setup occbin_solver occbin_graph occbin_write_regimes
        method_of_moments model_comparison posterior_function
        plot_shock_decomposition initial_condition_decomposition squeeze_shock_decomposition
        bvar_density bvar_forecast bvar_irf sbvar svar svar_identification
        svar_global_identification_check markov_switching ms_estimation ms_simulation ms_irf
        ms_compute_mdd ms_compute_probabilities ms_forecast ms_variance_decomposition
        trend_component_model var_expectation_model pac_target_info
    """),
}

# Options that several commands share.

_DISPLAY = harmless("nograph graph nodisplay graph_format noprint print tex")
_MODEL = {
    **obeyed("linear differentiate_forward_vars"),
    **harmless("""
        use_dll block bytecode cutoff mfs static_mfs no_static parallel_local_files
        balanced_growth_test_tol
    """),
}
_STEADY = {
    **obeyed("nocheck homotopy_mode homotopy_steps"),
    **harmless("solve_algo maxit tolf tolx markowitz fsolve_options homotopy_force_continue"),
}
_FIRST_ORDER = {
    **obeyed("order loglinear relative_irf"),
    # Other ways to the same solution.
    **harmless("""
        solve_algo aim_solver k_order_solver dr dr_algo dr_cycle_reduction_tol
        dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter sylvester
        sylvester_fixed_point_tol qz_zero_threshold
    """),
    # What is shown.
    **obeyed("irf irf_shocks ar conditional_variance_decomposition"),
    **harmless("irf_plot_threshold nodecomposition contemporaneous_correlation"),
    # Dynare accepts these, and does nothing with them.
    **harmless("""
        analytical_girf irf_in_percent emas_girf emas_drop emas_tolf emas_max_iter stderr_multiples
        diagonal_only
    """),
    **refused("partial_information"),
}
_SAMPLE = obeyed("datafile xls_sheet xls_range first_obs nobs prefilter")
_FILTER = {
    **obeyed("diffuse_filter kalman_algo"),
    **harmless("diffuse_kalman_tol smoother_redux"),
    **noted(
        """
        filtered_vars filter_step_ahead filter_covariance updated_covariance filter_decomposition
        smoothed_state_uncertainty
        """,
        "Of the filter's results, only the smoothed values are given.",
    ),
    **refused("heteroskedastic_filter", reach=Reach.ESTIMATION),
}
_COVERAGE = noted("conf_sig", "Each interval states its own coverage.", neutral=("0.9",))
_PATH_SETUP = {**obeyed("periods endval_steady"), **refused("datafile")}
_PATH_SOLVER = {
    **obeyed("lmmcp stack_solve_algo solve_algo"),
    **harmless("""
        maxit tolf tolx noprint print markowitz minimal_solving_periods robust_lin_solve no_homotopy
        steady_solve_algo steady_maxit steady_tolf steady_tolx steady_markowitz
        homotopy_initial_step_size homotopy_min_step_size homotopy_step_size_increase_success_count
        homotopy_exclude_varexo
    """),
    **noted(
        "homotopy_linearization_fallback homotopy_marginal_linearization_fallback",
        "The path is exact, or else refused.",
    ),
    **refused("linear_approximation endogenous_terminal_period"),
    **refused("homotopy_max_completion_share", neutral=("1",)),
}

_STOCH_SIMUL = {
    **_DISPLAY,
    **_FIRST_ORDER,
    **harmless("nocorr nofunctions nomoments nomodelsummary dr_display_tol"),
    # These matter only above the first order, or to moments that are not exact.
    **harmless("""
        pruning replic drop simul simul_algo simul_replic hp_ngrid filtered_theoretical_moments_grid
    """),
    **obeyed("hp_filter one_sided_hp_filter bandpass_filter periods"),
    **noted("spectral_density", "No spectrum is given."),
    **noted("qz_criterium", "Roots up to 1.000001 count as stable.", neutral=("1.000001",)),
    **refused("simul_seed", "Dynare has dropped it too."),
}
_ESTIMATION = {
    **_DISPLAY,
    **_FIRST_ORDER,
    **_SAMPLE,
    **_FILTER,
    **obeyed("presample lik_init logdata mode_file mode_compute prior_trunc"),
    # What is shown or stored.
    **harmless("""
        dirname plot_priors posterior_nograph posterior_graph nodiagnostic silent_optimizer smoother
        no_posterior_kernel_density selected_variables_only consider_all_endogenous
        consider_all_endogenous_and_auxiliary consider_only_observed taper_steps geweke_interval
        raftery_lewis_diagnostics raftery_lewis_qrs brooks_gelman_plotrows mode_check
        mode_check_neighbourhood_size mode_check_symmetric_plots mode_check_number_of_points
    """),
    # Other ways to the same likelihood and the same mode.
    **harmless("""
        constant optim additional_optimizer_steps huge_number cova_compute analytic_derivation
        analytic_derivation_mode use_penalized_objective_for_hessian lik_algo kalman_tol
        fast_kalman_filter lyapunov lyapunov_fixed_point_tol lyapunov_doubling_tol
        use_univariate_filters_if_singularity_is_detected rescale_prediction_error_covariance
        keep_kalman_algo_if_singularity_is_detected no_init_estimation_check_first_obs
    """),
    # Other ways to the same posterior.
    **harmless("""
        mh_nblocks mh_drop mh_jscale mh_tune_jscale mh_tune_guess mh_init_scale mh_init_scale_factor
        mcmc_jumping_covariance posterior_sampling_method posterior_sampler_options sub_draws
        posterior_max_subsample_draws
    """),
    # These matter only above the first order, or beside dsge_var, and both are refused.
    **harmless("""
        number_of_particles particle_filter_options resampling resampling_threshold
        resampling_method filter_algorithm nonlinear_filter_initialization cpf_weights
        proposal_approximation distribution_approximation proposal_distribution dsge_varlag
    """),
    # If the file samples and the user does not, the engine says so.
    **obeyed("mh_replic bayesian_irf forecast"),
    **noted(
        """
        load_mh_file load_results_after_load_mh mh_recover mh_posterior_mode_estimation
        mh_initialize_from_previous_mcmc mh_initialize_from_previous_mcmc_directory
        mh_initialize_from_previous_mcmc_record mh_initialize_from_previous_mcmc_prior
        """,
        "Dynare's stored chains are not read. The option store keeps our own.",
    ),
    **noted("conf_sig mh_conf_sig", "Each interval states its own coverage.", neutral=("0.9",)),
    **noted("moments_varendo", "Of the moments, only standard deviations get posterior bands."),
    **refused(
        "dsge_var endogenous_prior noconstant conditional_likelihood", reach=Reach.ESTIMATION
    ),
}

# The options of each command that is obeyed. One that is not listed here takes none.
OPTIONS: dict[str, Rulings] = {
    "var": {**obeyed("deflator log_deflator"), **refused("log")},
    "trend_var": obeyed("growth_factor"),
    "log_trend_var": obeyed("log_growth_factor"),
    "change_type": obeyed("var varexo varexo_det parameters"),
    "model": _MODEL,
    "model_options": _MODEL,
    "initval": harmless("all_values_required"),
    "histval": harmless("all_values_required"),
    "endval": {**harmless("all_values_required"), **refused("learnt_in", neutral=("1",))},
    "shocks": {
        **obeyed("overwrite"),
        **refused("surprise"),
        **refused("learnt_in", neutral=("1",)),
    },
    "mshocks": {
        **obeyed("overwrite"),
        **refused("relative_to_initval"),
        **refused("learnt_in", neutral=("1",)),
    },
    "homotopy_setup": obeyed("from_initval_to_endval"),
    "steady": {**_STEADY, **harmless("noprint")},
    "stoch_simul": _STOCH_SIMUL,
    "perfect_foresight_setup": _PATH_SETUP,
    "perfect_foresight_solver": _PATH_SOLVER,
    "simul": {**_PATH_SETUP, **_PATH_SOLVER},
    "estimation": _ESTIMATION,
    "estimated_params": obeyed("overwrite"),
    "estimated_params_init": obeyed("use_calibration"),
    "calib_smoother": {**_SAMPLE, **_FILTER, **obeyed("loglinear parameter_set")},
    "shock_decomposition": {
        **_DISPLAY,
        **_SAMPLE,
        **obeyed("loglinear diffuse_filter parameter_set use_shock_groups"),
        **harmless("colormap diffuse_kalman_tol"),
        **noted("init_state with_epilogue forecast", "The decomposition is the plain one."),
    },
    "shock_groups": obeyed("name"),
    "forecast": {**_DISPLAY, **obeyed("periods"), **_COVERAGE},
    "conditional_forecast": {
        **obeyed("parameter_set controlled_varexo periods"),
        **harmless("replic"),
        **_COVERAGE,
    },
    # Commands that are harmless.
    "check": {**_STEADY, **harmless("qz_zero_threshold")},
    "resid": harmless("non_zero"),
    "model_info": harmless("static block_static block_dynamic incidence"),
    "write_latex_dynamic_model": harmless("write_equation_tags"),
    "write_latex_static_model": harmless("write_equation_tags"),
    "write_latex_original_model": harmless("write_equation_tags"),
    "external_function": harmless("name nargs first_deriv_provided second_deriv_provided"),
    "compilation_setup": harmless("compiler substitute_flags add_flags substitute_libs add_libs"),
    "plot_conditional_forecast": harmless("periods"),
    "init2shocks": harmless("name"),
    "matched_irfs": harmless("overwrite"),
    "matched_irfs_weights": harmless("overwrite"),
}

_DECOMPOSITION = "parameter_set use_shock_groups colormap with_epilogue forecast"
_SENSITIVITY = """
    identification morris stab redform pprior prior_range ppost ilptau morris_nliv morris_ntra nsam
    load_redform load_rmse load_stab alpha2_stab logtrans_redform ksstat_redform alpha2_redform rmse
    lik_only pfilt_rmse istart_rmse alpha_rmse alpha2_rmse threshold_redform namendo namexo
    namlagendo var_rmse neighborhood_width pvalue_ks pvalue_corr datafile nobs first_obs prefilter
    presample conf_sig mh_conf_sig mode_file load_ident_files useautocorr ar kalman_algo lik_init
    diffuse_filter analytic_derivation analytic_derivation_mode
"""
# The options of commands that are noted. The note on the command covers them, so they are harmless,
# but for those that Dynare keeps for later commands.
OPTIONS |= {
    "realtime_shock_decomposition": {
        **_DISPLAY,
        **obeyed("datafile first_obs nobs"),
        **harmless(f"{_DECOMPOSITION} presample save_realtime fast_realtime"),
    },
    "identification": {
        **_DISPLAY,
        **harmless("""
            order parameter_set prior_mc prior_range prior_trunc advanced max_dim_cova_group
            gsa_sample_file diffuse_filter lik_init kalman_algo analytic_derivation
            analytic_derivation_mode normalize_jacobians tol_rank tol_deriv tol_sv schur_vec_tol
            periods replic ar useautocorr grid_nbr load_ident_files checks_via_subsets
            max_dim_subsets_groups no_identification_strength no_identification_moments
            no_identification_spectrum no_identification_minimal no_identification_reducedform
        """),
    },
    "dynare_sensitivity": {**_DISPLAY, **obeyed("loglinear"), **harmless(_SENSITIVITY)},
    "sensitivity": {**_DISPLAY, **obeyed("loglinear"), **harmless(_SENSITIVITY)},
    "prior_function": harmless("function sampling_draws"),
    "irf_calibration": harmless("relative_irf"),
    "generate_irfs": harmless("stderr_multiples diagonal_only"),
}

# The options of the `dynare` command, which a file's first line may give: // --+ options: ... +--

RUN_OPTIONS: Rulings = {
    **obeyed("-D -I"),
    **harmless("""
        noclearall onlyclearglobals debug notmpterms savemacro onlymacro linemacro onlymodel nolog
        output language params_derivs_order nowarn notime transform_unary_ops json jsonstdout
        onlyjson jsonderivsimple warn_uninit console nograph nointeractive nopathchange
        nopreprocessoroutput mexext matlabroot parallel conffile parallel_slave_open_mode
        parallel_follower_open_mode parallel_test parallel_use_psexec nostrict fast
        minimal_workspace compute_xrefs stochastic use_dll nocommutativity nolinemacro
        noemptylinemacro
    """),
    **refused("exclude_eqs include_eqs"),
}

# What MATLAB may set in `options_`. A field that has an option's name means what that option does.

FIELD_ALIASES = {
    "steadystate.nocheck": "nocheck",
    "lmmcp.status": "lmmcp",
    "bandpass.indicator": "bandpass_filter",
    "SpectralDensity.trigger": "spectral_density",
    "forecasts.conf_sig": "conf_sig",
    "mh_nblck": "mh_nblocks",
    "simul.endval_steady": "endval_steady",
    "simul.homotopy_max_completion_share": "homotopy_max_completion_share",
    "endogenous_prior_restrictions.irf": "prior_restrictions",
    "endogenous_prior_restrictions.moment": "prior_restrictions",
    "conditional_likelihood.status": "conditional_likelihood",
    "particle.status": "particle_filter",
    "use_calibration_initialization": "use_calibration",
}
# The entry of a structure, such as `simul`, holds for its fields.
FIELDS: Rulings = {
    **_STEADY,
    **_PATH_SOLVER,
    **_STOCH_SIMUL,
    **_ESTIMATION,
    **obeyed("endval_steady"),
    # Display and storage.
    **harmless("""
        verbosity debug timing rplottype smpl minimal_workspace nointeractive graphics no_graph
        xtick xticklabel console_mode impulse_responses zero_moments_tolerance figures
        maxnumberofbytes maximumnumberofmegabytes me_plot_tol trace_plot_ma graph_save_formats
        mh_autocorrelation_function_size number_of_grid_points_for_kde prior_interval initial_date
        initial_period convergence threads parallel parallel_info gpu dataset varobs_id
        endo_vars_for_moment_computations_in_estimation prior_analysis_endo_var_list
    """),
    # Tolerances, and the choice and tuning of algorithms.
    **harmless("""
        dynatol slowc gstep scalv dp steady simul solve_tolf solve_tolx schur_vec_tol riccati_tol
        lyapunov_complex_threshold jacobian_flag jacobian_tolerance solve_randomize_initial_guess
        trust_region_initial_step_bound_factor add_tiny_number_to_cholesky kalman kalman_filter_mex
        gradient_method gradient_epsilon hessian optim_opt csminwel newrat simplex cmaes simpsa
        solveopt saopt particleswarm gmhmaxlik rwgmh use_mh_covariance_matrix marginal_data_density
        sylvester_fp lyapunov_fp lyapunov_db lyapunov_srs dr_cycle_reduction linear block use_dll
        dr_logarithmic_reduction bytecode lcppath mcppath recursive_estimation_restart estimation
        initialize_estimated_parameters_with_the_prior_mode
    """),
    # For commands and options that have their own entries.
    **harmless("""
        bvar bvar_replic bvar_prior_tau bvar_prior_decay bvar_prior_lambda bvar_prior_mu
        bvar_prior_omega bvar_prior_flat bvar_prior_train ep bnlms particle nonlinear_filter pfwee
        occbin ms osr pac ramsey instruments timeless discretionary_tol prior_draws sampling_draws
        prior_mc conditional_forecast parameter_set use_shock_groups shock_decomp plot_shock_decomp
        initial_condition_decomp bandpass spectraldensity irf_opt nk paramsubset bayesian_th_moments
        conditional_variance_decomposition_dates smc_posterior_mode_estimation
    """),
    # Left over from earlier versions. Dynare 5 and 6 never read them.
    **harmless("""
        maxit_ solve_maxit simul_maxit mcp risky_steadystate usepartinfo fast_kalman
        rwgmh_scale_shock irf_display_threshold
    """),
    **refused("""
        logged_steady_state steadystate_flag steadystate_partial aces_solver ramsey_policy
        discretionary_policy initval_file terminal_condition
    """),
    **refused("prior_restrictions particle_filter use_calibration", reach=Reach.ESTIMATION),
    **refused("harvey_scale_factor", reach=Reach.ESTIMATION, neutral=("10",)),
}
