! The variables that both closures fix. Most shocks go to one of these.

exogenous a1tot a1prim a1lab_o a1cap a1lnd a2tot;          ! technology: a rise is a loss
exogenous q a3_s;                                          ! households: their number and tastes
exogenous f5;                                              ! the mix of government purchases
exogenous pf0cif f4p f4q f4p_ntrad f4q_ntrad;              ! import prices and export demand
exogenous t0imp delPTXRATE f1oct;                          ! tariffs, output tax and other costs
exogenous f0tax_s f1tax_csi f2tax_csi f3tax_cs
          f4tax_trad f4tax_ntrad f5tax_cs;                 ! taxes on purchases
exogenous capslack invslack;                               ! free one to fix a national total
exogenous freg1 freg2 freg3 freg4 freg5 freg6;             ! shifts between regions
exogenous rsum1 rsum2 rsum3 rsum4 rsum5 rsum6;             ! regions add up to the nation

! Detailed shifts in technology and wages. To shock one, delete it from Omit in oranig.tab.
exogenous a1 a1_s a1oct a1mar a2 a2_s a2mar a3 a3mar a4mar a5mar f1lab f1lab_i f1lab_o;
