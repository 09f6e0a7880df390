from tablo_py.cli import main

main()
