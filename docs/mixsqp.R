# R's mixsqp as a solver: hml conform --stage solver -- Rscript mixsqp.R
problem <- as.matrix(read.table(file("stdin"), skip = 1))
tight <- list(eps = 0, tol.svd = 0, convtol.sqp = 1e-11, verbose = FALSE)
fit <- mixsqp::mixsqp(L = problem[, -1], w = problem[, 1], control = tight)
writeLines(sprintf("%.17g", fit$x))
