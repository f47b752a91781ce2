testthat::test_check("spreadlab")
