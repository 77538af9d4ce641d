//! Which triples get objects, and what Cranelift must be told to make them right.
//!
//! `target-lexicon` reads any mix of known words, and for a mix that it has no rule for, Cranelift
//! assumes ELF and the System V convention. So only what is listed here is accepted.

use target_lexicon::{
    Aarch64Architecture, Architecture, BinaryFormat, Environment, OperatingSystem,
    Riscv64Architecture, Triple, Vendor,
};

/// A triple for which Cranelift makes the objects that `triple` needs, or why there is none.
pub fn for_cranelift(triple: &Triple) -> Result<Triple, &'static str> {
    check_processor(triple)?;
    let format = object_format(triple)?;
    check_environment(triple.environment, format)?;
    let is_x86 = triple.architecture == Architecture::X86_64;
    let mut suited = Triple { binary_format: format, ..triple.clone() };
    match triple.operating_system {
        // They have the objects and the calling convention of Windows.
        OperatingSystem::Cygwin | OperatingSystem::Uefi => {
            suited.operating_system = OperatingSystem::Windows;
        }
        _ if triple.binary_format != format => {
            return Err("that is not the system's object format");
        }
        // On x86 these are simulators, whose linker refuses a device's objects.
        OperatingSystem::IOS(_) | OperatingSystem::TvOS(_) | OperatingSystem::WatchOS(_)
            if is_x86 && triple.environment == Environment::Unknown =>
        {
            suited.environment = Environment::Sim;
        }
        _ => {}
    }
    match (format, triple.architecture) {
        // Cranelift has no relocations for the others.
        (BinaryFormat::Coff, _) if !is_x86 => Err("COFF objects are for x86_64 only"),
        (BinaryFormat::Macho, Architecture::Riscv64(_)) => Err("RISC-V objects are ELF only"),
        _ => Ok(suited),
    }
}

fn check_processor(triple: &Triple) -> Result<(), &'static str> {
    use Riscv64Architecture::{Riscv64, Riscv64a23, Riscv64gc};
    let is_bare =
        matches!(triple.operating_system, OperatingSystem::None_ | OperatingSystem::Unknown);
    match triple.architecture {
        Architecture::X86_64
        | Architecture::Aarch64(Aarch64Architecture::Aarch64)
        | Architecture::Riscv64(Riscv64gc | Riscv64a23) => Ok(()),
        // An operating system implies the floating-point unit.
        Architecture::Riscv64(Riscv64) if !is_bare => Ok(()),
        Architecture::Riscv64(_) => {
            Err("RISC-V objects need the double-float extension and ABI, as in riscv64gc")
        }
        _ => Err("the targets are little-endian, 64-bit x86_64, aarch64 and riscv64"),
    }
}

fn object_format(triple: &Triple) -> Result<BinaryFormat, &'static str> {
    use OperatingSystem::*;
    match triple.operating_system {
        Windows | Cygwin | Uefi => Ok(BinaryFormat::Coff),
        system if system.is_like_darwin() => Ok(BinaryFormat::Macho),
        Dragonfly | Freebsd | Fuchsia | Haiku | Hermit | Hurd | Illumos | L4re | Linux | Netbsd
        | Openbsd | Redox | Solaris | SolidAsp3 | VxWorks => Ok(BinaryFormat::Elf),
        None_ if triple.binary_format == BinaryFormat::Elf => Ok(BinaryFormat::Elf),
        None_ => Err("with no operating system, the triple must end in -elf"),
        // Not for any vendor: an unknown system, as in `x86_64-mingw32`, is read as one.
        Unknown if matches!(triple.vendor, Vendor::Unknown | Vendor::Pc) => Ok(BinaryFormat::Elf),
        _ => Err("it names no supported operating system"),
    }
}

/// Leaves out 32-bit pointers, and kernels and enclaves, which forbid some instructions.
fn check_environment(environment: Environment, format: BinaryFormat) -> Result<(), &'static str> {
    use Environment::*;
    match (format, environment) {
        (_, Unknown)
        | (BinaryFormat::Elf, Android | Gnu | Musl | Newlib | None | Ohos | Uclibc)
        | (BinaryFormat::Coff, Gnu | GnuLlvm | Msvc)
        | (BinaryFormat::Macho, Macabi | Sim) => Ok(()),
        _ => Err("that ABI is not supported on that system"),
    }
}
