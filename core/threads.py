"""Small matrices gain nothing from threads, and results must not depend on them. Set these before numpy loads."""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
