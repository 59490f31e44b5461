// SEAM for Dynare, written from the paper and not generated from seam.model.
// Index series are 1 in the baseline and rates are deviations from it, so there are no intercepts.
var Y P PEN PUN PSUNEN W U E PROD ULC I3M I10Y R10Y;
varexo G DX EER EUSD OIL PIM;

model@{options};
log(Y/Y(-1)) = 0.54*log(Y(+1)/Y) + 0.10*log(Y(-1)/Y(-2)) + 0.35*log(Y(-4)/Y(-5))
    - 0.19*(I10Y(-7) - I10Y(-8) - log(P(-3)/P(-7)) + log(P(-4)/P(-8)))
    + 0.30*log(G/G(-1)) + 0.39*log(DX(-1)/DX(-2))
    - 0.10*log(EER(-2)/EER(-3)) - 0.29*(log(P(-2)/P(-3)) - log(P(-3)/P(-4))) - 0.11*(Y(-1) - 1);
P = 0.076*PUN + 0.082*PEN + 0.842*PSUNEN;
log(PEN/PEN(-1)) = 0.22*log(PEN(-3)/PEN(-4)) + 0.11*log(OIL/OIL(-1)) + 0.39*log(ULC/ULC(-1))
    - 0.20*log(EER/EER(-1)) + 0.25*(Y(-3) - 1) - 0.26*(log(PEN(-1)) - 0.23*log(PIM(-1)/EER(-1))
    - 0.13*log(OIL(-1)/EUSD(-1)) - 0.64*log(ULC(-5)));
log(PUN/PUN(-1)) = 0.41*log(PUN(-1)/PUN(-2)) - 0.63*log(PUN(-2)/PUN(-3))
    + 0.42*log(PUN(-3)/PUN(-4));
log(PSUNEN/PSUNEN(-1)) = (1 - 0.443)*log(PSUNEN(-1)/PSUNEN(-2))
    + 0.013*(log(PIM(-3)/EER(-3)) - 2*log(PIM(-4)/EER(-4)) + log(PIM(-5)/EER(-5)))
    + 0.081*(log(ULC/ULC(-1)) - log(ULC(-1)/ULC(-2))) + 0.134*log(ULC(-1)/ULC(-2))
    - 0.045*(log(PSUNEN(-1)) - 0.11*log(PIM(-2)/EER(-2)) - 0.89*log(ULC(-5)));
log(W/W(-1)) = 0.29*(log(W(+4)) - log(W(+3))) + 0.33*log(W(-4)/W(-5)) + 0.34*log(P/P(-1))
    + 0.23*log(PROD/PROD(-1)) - 0.23*U(-3) - 0.18*log(W(-1)/(P(-1)*PROD(-1)));
U - U(-1) = 0.267*(U(-1) - U(-2)) + 0.303*(U(-4) - U(-5)) - 0.037*(Y(-3) - Y(-4))
    - 0.053*(Y(-4) - Y(-5)) - 0.296*U(-1) - 0.092*(Y(-1) - 1);
E = (1 - 0.085 - U)/(1 - 0.085);
PROD = Y/E;
ULC = W/PROD;
I3M = 1.45*log(P/P(-4)) + 0.5*(Y - 1);
I10Y = I3M;
R10Y = I10Y - (log(P(+4)) - log(P));
end;

initval;
Y = 1; P = 1; PEN = 1; PUN = 1; PSUNEN = 1; W = 1; E = 1; PROD = 1; ULC = 1;
G = 1; DX = 1; EER = 1; EUSD = 1; OIL = 1; PIM = 1;
end;

shocks;
var EER; periods 5:8; values 1.1;
var EUSD; periods 5:8; values 1.1;
end;

perfect_foresight_setup(periods=120);
perfect_foresight_solver(tolf=1e-10, tolx=1e-10, noprint);

verbatim;
seconds = zeros(1, 7);
for i = 1:7
    perfect_foresight_setup;
    begun = cputime;
    perfect_foresight_solver;
    seconds(i) = cputime - begun;
end
dlmwrite('seconds.csv', median(seconds));
dlmwrite('paths.csv', oo_.endo_simul(1:13, M_.maximum_lag + (1:120))', 'precision', 17);
end;
