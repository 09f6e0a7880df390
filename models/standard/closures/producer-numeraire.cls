! The producers' price index is the numeraire.
swap CPI = DPI;
