//! Random streams, solvers and the statistics that no single model owns.

pub mod banded;
pub mod cholesky;
pub mod floats;
pub mod measures;
pub mod median;
pub mod mixture;
pub mod moments;
pub mod normality;
pub mod poisson;
pub mod poisson_batch;
pub mod quantile;
pub mod simd;
pub mod solve;
pub mod stream;
pub mod wide;
