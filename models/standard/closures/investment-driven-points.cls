! Real investment is fixed. Saving rates all move by the same points.
swap DMPS = IADJ;
