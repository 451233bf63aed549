/* Norms, orthonormal bases and the eigenvalues of small symmetric matrices: BLAS and LAPACK. */
#ifndef HECS_SUPPORT_DENSE_H
#define HECS_SUPPORT_DENSE_H

#include "hecs.h"

/* Uniform on [-1, 1). */
void hecs_fill_random(uint64_t *state, size_t count, double *values);

double hecs_norm(size_t length, const double *vector);

/* Scales the vector to norm 1 and returns the norm that it had. A zero vector stays. */
double hecs_normalise(size_t length, double *vector);

/* Gram-Schmidt on the `count` vectors that follow `known` orthonormal ones, at most `length` in
 * all. A vector that depends on those before it is replaced by another. `overlaps` is NULL, or
 * takes the products of the known vectors with the new ones as they came in. */
hecs_status hecs_orthonormalise(hecs_context *context, size_t length, size_t known, size_t count,
                                double *vectors, double *overlaps);

/* The same with no known vectors. It lowers `shortest` to the least distance of a vector from the
 * span of those before it. */
hecs_status hecs_orthonormal_basis(hecs_context *context, size_t length, size_t count,
                                   double *vectors, double *shortest);

/* HECS_FAILED, with a message, unless `info` is 0. */
hecs_status hecs_lapack_status(hecs_context *context, const char *routine, int info);

/* Ascending eigenvalues of the symmetric matrix whose upper triangle is given, by columns. Its
 * eigenvectors overwrite it. */
hecs_status hecs_symmetric_eigen(hecs_context *context, size_t size, double *matrix,
                                 double *values);

/* The descending singular values of `count` independent vectors, and the square matrix that makes
 * them orthogonal. However their norms differ, each value keeps its digits. Overwrites the vectors.
 */
hecs_status hecs_jacobi_svd(hecs_context *context, size_t length, size_t count, double *vectors,
                            double *values, double *rotation);

/* Eigenvalue number `index`, from 0 and ascending, of a symmetric tridiagonal matrix, and the first
 * entry of its unit eigenvector. */
hecs_status hecs_tridiagonal_eigen(hecs_context *context, size_t size, const double *diagonal,
                                   const double *beside, size_t index, double *value,
                                   double *first_entry);

#endif
