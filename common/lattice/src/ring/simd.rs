//! Chooses the vector instructions that the arithmetic runs on, once for each process.
//!
//! The choice is the widest set that the processor has, unless the environment variable
//! `CIPHERLOOP_SIMD` names a narrower one. Every set gives the same residues, so the choice changes
//! only the speed.

use std::ffi::OsStr;
use std::sync::LazyLock;

use pulp::Arch;
#[cfg(target_arch = "x86_64")]
use pulp::x86::V3;

use crate::Error;

const VARIABLE: &str = "CIPHERLOOP_SIMD";

#[cfg(target_arch = "x86_64")]
pulp::simd_type! {
    /// Proof that the processor has AVX-512 with its 52-bit integer multiply-add.
    pub(crate) struct Ifma {
        pub(crate) sse: "sse",
        pub(crate) avx512: "avx512f",
        pub(crate) ifma: "avx512ifma",
    }
}

#[cfg(target_arch = "x86_64")]
impl Ifma {
    /// As [`vectorised`], for these instructions. The bound makes the closure an `FnOnce`. Any other
    /// is called through a shim, which is compiled without them and is fifty times slower.
    #[inline(always)]
    pub(crate) fn run(self, kernel: impl FnOnce()) {
        self.vectorize(kernel);
    }
}

/// The widest instructions that may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Ceiling {
    Avx2,
    Avx512,
    Ifma,
}

impl Ceiling {
    fn parse(setting: &OsStr) -> Result<Self, Error> {
        match setting.to_str() {
            Some("" | "ifma") => Ok(Self::Ifma),
            Some("avx512") => Ok(Self::Avx512),
            Some("avx2") => Ok(Self::Avx2),
            _ => Err(Error::Arithmetic(format!(
                "{VARIABLE} is {setting:?}; set it to ifma, avx512 or avx2, or leave it unset"
            ))),
        }
    }
}

/// Instructions that this processor has, and that may be used.
#[derive(Clone, Copy)]
pub(crate) struct Instructions {
    /// For the loops that the compiler vectorises.
    pub(crate) arch: Arch,
    #[cfg(target_arch = "x86_64")]
    pub(crate) avx2: Option<V3>,
    #[cfg(target_arch = "x86_64")]
    pub(crate) ifma: Option<Ifma>,
}

static CEILING: LazyLock<Result<Ceiling, Error>> =
    LazyLock::new(|| Ceiling::parse(&std::env::var_os(VARIABLE).unwrap_or_default()));

/// A setting that cannot be read is reported by [`check_setting`], before any ring exists.
static CHOSEN: LazyLock<Instructions> =
    LazyLock::new(|| Instructions::up_to(CEILING.clone().unwrap_or(Ceiling::Avx2)));

impl Instructions {
    /// Those of this process.
    #[inline(always)]
    pub(crate) fn chosen() -> &'static Self {
        &CHOSEN
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) fn up_to(ceiling: Ceiling) -> Self {
        let avx2 = V3::try_new();
        let narrow = avx2.map_or(Arch::Scalar, Arch::V3);
        Self {
            arch: if ceiling == Ceiling::Avx2 { narrow } else { Arch::new() },
            ifma: Ifma::try_new().filter(|_| ceiling == Ceiling::Ifma),
            avx2,
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    pub(crate) fn up_to(_: Ceiling) -> Self {
        Self { arch: Arch::new() }
    }

    /// As `CIPHERLOOP_SIMD` spells it, or `portable`.
    fn name(self) -> &'static str {
        match self.arch {
            #[cfg(target_arch = "x86_64")]
            _ if self.ifma.is_some() => "ifma",
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Arch::V3(_) => "avx2",
            _ => "portable",
        }
    }
}

/// The instructions in use: `ifma`, `avx512`, `avx2` or `portable`.
pub fn instruction_set() -> &'static str {
    Instructions::chosen().name()
}

pub(super) fn check_setting() -> Result<(), Error> {
    CEILING.clone().map(drop)
}

/// Fails, with the cure, unless `kernel` has given what plain integers give.
pub(crate) fn expect_agreement(kernel: &str, agrees: bool) -> Result<(), Error> {
    if agrees {
        return Ok(());
    }
    let set = instruction_set();
    let meanwhile = match set {
        "ifma" | "avx512" => format!(", or set {VARIABLE}=avx2 to do without AVX-512"),
        _ => String::new(),
    };
    Err(Error::Arithmetic(format!(
        "the self-test found wrong results from {kernel} on {set} instructions; the compiler or \
         the processor is at fault, so build with another version of Rust{meanwhile}"
    )))
}

/// Runs `kernel` compiled for the chosen instructions.
///
/// The closure must be `#[inline(always)]`, and so must whatever it calls. Give it loops over
/// slices only, with one product in each. Rust 1.95 pairs up scalar products into short vectors,
/// and with AVX-512 it can then take their signs from the wrong register
/// (llvm/llvm-project#191304). `scripts/check-kernels.sh` looks for that in a built program.
#[inline(always)]
pub fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    Instructions::chosen().arch.dispatch(kernel)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ceiling_rules_out_what_is_wider() {
        let under =
            |setting: &str| Instructions::up_to(Ceiling::parse(setting.as_ref()).unwrap()).name();
        assert!(["avx2", "portable"].contains(&under("avx2")));
        assert_ne!(under("avx512"), "ifma");
        assert_eq!(under(""), under("ifma"));
    }

    #[test]
    fn an_unknown_setting_is_refused_with_the_known_ones() {
        let error = Ceiling::parse("sse\n".as_ref()).unwrap_err().to_string();
        assert!(error.contains(r#"CIPHERLOOP_SIMD is "sse\n"; set it to ifma, avx512 or avx2"#));
    }
}
