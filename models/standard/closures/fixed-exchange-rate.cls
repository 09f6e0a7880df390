! The exchange rate is fixed, and foreign saving adjusts.
swap FSAV = EXR;
