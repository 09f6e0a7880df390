! Real wages are fixed, and employment adjusts.
swap QFS(LAB) = WFREAL(LAB);
