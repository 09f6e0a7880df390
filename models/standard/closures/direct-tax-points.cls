! Real government saving is fixed. Direct tax rates all move by the same points.
swap DTINS = RGSAV;
