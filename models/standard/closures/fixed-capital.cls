! Each activity keeps its capital, and has its own rental.
swap WFDIST(CAP,ACT) = QF(CAP,ACT);
swap QFS(CAP) = WFREAL(CAP);
