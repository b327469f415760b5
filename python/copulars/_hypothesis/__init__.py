"""The tests of one sample, one to a file. `spec` is what each states; `registry` lists them."""
