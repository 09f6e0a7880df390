! Real government saving is fixed, and government consumption adjusts.
swap GADJ = RGSAV;
