"""EViews' commands, procedures, options and functions, with what `convert` does about each.

Whatever is not here is refused by name.
"""

from macrorace.language.treatment import Rulings, harmless, noted, obeyed, refused

_CHANGES_EQUATIONS = "It changes the equations. Convert the model's text view instead."
_RUNS_OTHER_CODE = "It runs other code, which may add equations. Put that code in its place."

# The words that start a line of a model's text view.
KEYWORDS: Rulings = {**obeyed("@identity @add"), **noted("@innov @trace assign")}

# What follows a model's name and a full stop.
MODEL_PROCEDURES: Rulings = {
    **obeyed("append merge"),
    # Views, labels and output.
    **harmless("""
        block boundscheck compare display digraph endog eqs label msg printview scenlist spec text
        trace vars clearhist clearremarks displayname makeendog makegraph makegroup olepush setattr
        settrace track setbounds unlink update copy
    """),
    # These prepare or run one solution. A model file leaves that to the command that uses it.
    **noted("""
        addassign addinit addover adjust control exclude innov override reinclude revert scenario
        solve solveopt stochastic
    """),
    **refused("drop droplink replace replacelink replacevar fliptype undoflip", _CHANGES_EQUATIONS),
}

# What follows an equation's name and a full stop.
EQUATION_PROCEDURES: Rulings = {
    **obeyed("ls tsls"),
    **harmless("""
        results output representations stats resids correl correlsq auto archtest hettest white
        hist wald chow ubreak facbreak reset rls testadd testdrop coefcov cellipse cinterval varinf
        derivs grads arma
    """),
    **noted("fit forecast makeresids makeregs updatecoefs"),
    **refused(
        """
        gmm liml cointreg ardl arch binary censored count glm ordered qreg robustls stepls varsel
        breakls threshold switchreg midas enet heckit funcoef makemodel
        """,
        "Of the ways to estimate, only ls and tsls convert.",
    ),
}

# The options of `ls` and `tsls`.
ESTIMATION_OPTIONS: Rulings = {
    **obeyed("nocinst"),
    # Output, and the way to the same estimates.
    **harmless(
        "p prompt showopts m c s z deriv optmethod optstep numericderiv fastderiv armastart"
    ),
    # Standard errors, which are the classical ones here, and how AR errors start.
    **noted(
        "h n cov covinfo covlag covinfosel covmaxlag covkern covbw covnwlag covbwint nodf arma"
    ),
    **refused("w wtype wscale", "Weighted least squares does not convert."),
    **refused("coef cx per wgt rancalc ind"),
}

# What may stand in square brackets after an equation, beside its AR terms.
ERROR_OPTIONS: Rulings = {
    **harmless("uncond cond estsmpl backcast initma deriv arma armastart optmethod optstep"),
    **refused("ma sma sar d", "Of the error terms only AR converts."),
    **refused("cx per", "Fixed effects do not convert."),
}

# The commands of a program.
COMMANDS: Rulings = {
    **obeyed("""
        model equation smpl series genr frml scalar coef for next if else endif stop
        wfcreate workfile create
    """),
    # Display, files written, and the handling of errors.
    **harmless("""
        show close print freeze graph table text spool group string svector statusline logmode
        logmsg logclear logsave output pon poff tic toc mode setmaxerrs seterrcount clearerrs
        save wfsave pagesave store write cd chdir wfclose
    """),
    # These read data or solve, which is left to the command that uses the model file.
    **noted("""
        wfopen open load wfuse wfselect pageselect pageload pagestruct import read fetch dbopen db
        delete param solve rndseed sample
    """),
    **refused("include exec run call subroutine endsub", _RUNS_OTHER_CODE),
    **refused("while wend exitloop return", "Of the loops only 'for' converts."),
    **refused("system var sspace logl pool", "Only single equations convert."),
    **refused("rename copy matrix vector rowvector sym"),
}

# Our function, and the number of its arguments.
_SAME = "log exp abs sqrt sign sin cos tan asin acos atan erf erfc"
RENAMED_FUNCTIONS = {
    **{f"@{name}": (name, 1) for name in _SAME.split()},
    **{name: (name, 1) for name in ("log", "exp", "abs", "sqrt", "sin", "cos", "tan")},
    "sqr": ("sqrt", 1),
    "@logit": ("logistic", 1),
    "@inv": ("inv", 1),
    "@pow": ("^", 2),
    "@cnorm": ("normcdf", 1),
    "@dnorm": ("normpdf", 1),
    "@nan": ("fill", 2),
    "@recode": ("if", 3),
    "@iif": ("if", 3),
    "@iff": ("if", 3),
    "@pmax": ("max", 2),
    "@pmin": ("min", 2),
}
# Whether in per cent, over a year, and at an annual rate.
GROWTH_FUNCTIONS = {
    "@pc": (True, False, False),
    "@pch": (False, False, False),
    "@pcy": (True, True, False),
    "@pchy": (False, True, False),
    "@pca": (True, False, True),
    "@pcha": (False, False, True),
}
DATED_FUNCTIONS = ("@elem", "@dateval", "@during", "@after", "@before", "@isperiod", "@trend")
# These look like series, and are not.
RESERVED_NAMES = ("na", "nrnd", "rnd", "resid", "ar", "ma", "sar", "sma", "pdl")
