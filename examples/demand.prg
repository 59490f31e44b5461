' A small demand model of the euro area, as an EViews program.
' Government consumption (GCR), exports (XTR) and the short rate (STN) are taken as given.

wfcreate q 1970q1 2017q4

smpl @all
series OTHER = YER - PCR - GCR - ITR - XTR + MTR

smpl 1985q1 @last
equation consumption.ls dlog(PCR) c dlog(YER(-1)) d(STN(-2))
equation investment.ls dlog(ITR) c dlog(YER(-1)) dlog(XTR) log(ITR(-1)/YER(-1))
equation imports.ls dlog(MTR) c dlog(PCR+ITR+GCR) dlog(XTR)

model demand
demand.merge consumption
demand.merge investment
demand.merge imports
demand.append @identity YER = PCR + GCR + ITR + XTR - MTR + OTHER
