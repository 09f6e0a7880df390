! Real investment is fixed. Saving rates move in proportion.
swap MPSADJ = IADJ;
