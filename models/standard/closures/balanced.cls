! Investment and government consumption keep their shares of absorption. Saving rates adjust.
swap DMPS = INVSHR;
swap GADJ = GOVSHR;
