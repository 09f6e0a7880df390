! The short run: capital stays in its sector, and earns a different rental in each.
! Include this after standard.cls.

swap WFDIST(SEC,CAP) = FDSC(SEC,CAP);

! Equation 45 now only adds up the stocks. WF for capital is a mere scale, so that WFDIST shows
! the change in each sector's rental.
swap FS(CAP) = WF(CAP);
