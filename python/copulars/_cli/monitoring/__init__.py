"""The daily job of `copulars monitor`, for each kind of monitor."""
