! Real government saving is fixed. Direct tax rates move in proportion.
swap TINSADJ = RGSAV;
