//! Arithmetic on eight numbers, or eight three-component vectors, at a time.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;
use glam::Vec3;

use super::vector::*;
use crate::layout::{ARCCOS_FIT, SQUARED_EPSILON};
use crate::tuning::MAX_OPTICAL_DEPTH;

/// Functions that WGSL has built in, and a few more.
pub trait Float<S: Simd>: Sized {
    fn saturate(self) -> Self;
    /// Smoothstep between the edges 0 and 1.
    fn smoothstep01(self) -> Self;
    fn mix(self, to: impl SimdInto<F<S>, S>, share: Self) -> Self;
    /// x - floor(x), which is WGSL's `fract`.
    fn wrap(self) -> Self;
    /// 1 / sqrt(x), accurate to 11 bits.
    fn inverse_sqrt(self) -> Self;
    /// 1 / x, accurate to 11 bits.
    fn recip_fast(self) -> Self;
    /// exp(-x) for x from 0 up, within 0.001.
    fn exp_neg(self) -> Self;
    /// The arc cosine, within 0.0001 radians.
    fn arccos(self) -> Self;
    /// Converts to integers, rounding towards zero.
    fn int(self) -> I<S>;
}

impl<S: Simd> Float<S> for F<S> {
    #[inline(always)]
    fn saturate(self) -> Self {
        self.max(0.0).min(1.0)
    }

    #[inline(always)]
    fn smoothstep01(self) -> Self {
        let x = self.saturate();
        x * x * x.mul_add(-2.0, 3.0)
    }

    #[inline(always)]
    fn mix(self, to: impl SimdInto<F<S>, S>, share: Self) -> Self {
        (to.simd_into(self.simd) - self).mul_add(share, self)
    }

    #[inline(always)]
    fn wrap(self) -> Self {
        self - self.floor()
    }

    #[inline(always)]
    fn inverse_sqrt(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if self.simd.level().as_avx2().is_some() {
            // SAFETY: the token proves AVX2.
            return unsafe { std::arch::x86_64::_mm256_rsqrt_ps(self.into()) }.simd_into(self.simd);
        }
        1.0 / self.sqrt()
    }

    #[inline(always)]
    fn recip_fast(self) -> Self {
        // NEON's estimate has only 8 bits.
        if cfg!(target_arch = "x86_64") { self.approximate_recip() } else { 1.0 / self }
    }

    #[inline(always)]
    fn exp_neg(self) -> Self {
        // This takes exp(-x / 8) as the reciprocal of a quadratic, and squares it three times.
        let x = self.min(MAX_OPTICAL_DEPTH) * 0.125;
        let root = 1.0 / x.mul_add(x.mul_add(0.55, 1.0), 1.0);
        let squared = root * root;
        (squared * squared) * (squared * squared)
    }

    #[inline(always)]
    fn arccos(self) -> Self {
        let x = self.abs().min(1.0);
        let [a, b, c, d] = ARCCOS_FIT;
        let series = x.mul_add(d, c).mul_add(x, b).mul_add(x, a);
        let angle = (1.0 - x).sqrt() * series;
        self.simd_lt(0.0).select(std::f32::consts::PI - angle, angle)
    }

    #[inline(always)]
    fn int(self) -> I<S> {
        self.to_int()
    }
}

/// The angle of a direction from east, from -PI to PI.
#[inline(always)]
pub fn bearing_of<S: Simd>(x: F<S>, y: F<S>) -> F<S> {
    let length = x.mul_add(x, y.mul_add(y, SQUARED_EPSILON)).sqrt();
    (x / length).arccos().copysign(y)
}

/// The `count` bits of each word that start at bit `from`, as a number.
#[inline(always)]
pub fn bits<S: Simd>(word: U<S>, from: u32, count: u32) -> F<S> {
    ((word >> from) & ((1 << count) - 1)).bitcast::<I<S>>().to_float()
}

/// Eight vectors or colours.
#[derive(Clone, Copy)]
pub struct V3<S: Simd> {
    pub x: F<S>,
    pub y: F<S>,
    pub z: F<S>,
}

impl<S: Simd> V3<S> {
    #[inline(always)]
    pub fn splat(s: S, v: Vec3) -> Self {
        Self { x: splat(s, v.x), y: splat(s, v.y), z: splat(s, v.z) }
    }

    #[inline(always)]
    pub fn get(s: S, [x, y, z]: &[Stored; 3]) -> Self {
        Self { x: x.get(s), y: y.get(s), z: z.get(s) }
    }

    /// The unit vectors in the same directions. A vector of next to no length stays near zero.
    #[inline(always)]
    pub fn normalize_or_zero(self) -> Self {
        self * (self.dot(self) + SQUARED_EPSILON).inverse_sqrt()
    }

    #[inline(always)]
    pub fn mul_add(self, by: Self, addend: Self) -> Self {
        Self {
            x: self.x.mul_add(by.x, addend.x),
            y: self.y.mul_add(by.y, addend.y),
            z: self.z.mul_add(by.z, addend.z),
        }
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> F<S> {
        self.x.mul_add(other.x, self.y.mul_add(other.y, self.z * other.z))
    }

    /// Adds `other` times `factor`.
    #[inline(always)]
    pub fn add_scaled(self, other: Self, factor: F<S>) -> Self {
        Self {
            x: other.x.mul_add(factor, self.x),
            y: other.y.mul_add(factor, self.y),
            z: other.z.mul_add(factor, self.z),
        }
    }

    #[inline(always)]
    pub fn mix(self, to: Self, share: F<S>) -> Self {
        self.add_scaled(to - self, share)
    }
}

macro_rules! by_component {
    ($($op:ident $method:ident),*) => {$(
        impl<S: Simd> $op for V3<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { x: self.x.$method(other.x), y: self.y.$method(other.y), z: self.z.$method(other.z) }
            }
        }
    )*};
}

by_component!(Add add, Sub sub, Mul mul);

impl<S: Simd> Mul<F<S>> for V3<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: F<S>) -> Self {
        Self { x: self.x * factor, y: self.y * factor, z: self.z * factor }
    }
}

impl<S: Simd> From<V3<S>> for [Stored; 3] {
    #[inline(always)]
    fn from(value: V3<S>) -> Self {
        [value.x.into(), value.y.into(), value.z.into()]
    }
}
