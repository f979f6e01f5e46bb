//! Puts the calls of the hooks into a class.

mod calls;
mod emit;
mod fields;
mod method;
mod origins;
mod quiet;
mod raw;
mod recipes;

use crate::catalogue::{Catalogue, Loader, catalogue};
use crate::classfile::{Class, Code, Declaration, Error, Result, Text, access};
use crate::hooks;
use crate::policy::{self, COPY_SUFFIX, Mode};
use crate::recording::recording;

/// How much of a method is recorded. Each is tried if the one before makes the method too large.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Depth {
    All,
    /// All but the filling of new arrays, as in `{1, 2, 3}`.
    NoInitialisers,
    /// Its start and its end, its monitors, and its calls that synchronise.
    Outline,
}

/// The class that is being rewritten.
struct Subject {
    name: Text,
    number: u32,
    loader: Loader,
    is_jdk: bool,
    mode: Mode,
    version: u16,
    /// Whether JaCoCo has rewritten it first.
    has_probes: bool,
    /// For the class behind one of the program's lambdas or method references: the site of that.
    origin: Option<u32>,
}

/// `None` if the class stays as it is. A hidden class comes with the site that its thread has last
/// linked, or 0.
pub fn class(bytes: &[u8], loader: Loader, linked: Option<u32>) -> Option<Vec<u8>> {
    // If it is damaged or too new, the JVM will refuse it too.
    let mut class = Class::read(bytes).ok()?;
    // Another agent may hand back a class that has its hooks already.
    if *class.name == *hooks::CLASS || class.pool.mentions(hooks::CLASS) {
        return None;
    }
    let is_glue = linked.is_some() && is_glue(&class.name);
    let is_lambda = class.name.contains("$$Lambda") && !policy::is_jdk_name(&class.name);
    let origin = linked.filter(|&site| site != 0 && is_lambda);
    let has_nothing = is_glue && origin.is_none() && !calls::may_need_hooks(bytes);
    if has_nothing || recording().is_stopped() && loader.id != 0 {
        return None;
    }
    let is_jdk = loader.is_jdk || is_glue || policy::is_jdk_name(&class.name);
    let mut catalogue = catalogue();
    let subject = Subject {
        name: class.name.clone(),
        number: catalogue.add(&class, loader, is_jdk),
        loader,
        is_jdk,
        mode: if is_glue {
            Mode::Bare
        } else {
            policy::mode(&class.name)
        },
        version: class.version,
        has_probes: class.methods.iter().any(|it| *it.name == *"$jacocoInit"),
        origin,
    };
    let result = rewrite(&mut class, &subject, &mut catalogue).unwrap_or_else(|error| {
        catalogue.gap(unrecorded(&subject.name, error));
        None
    });
    catalogue.save();
    result
}

/// Whether the JDK has generated a hidden class to link a call.
fn is_glue(name: &str) -> bool {
    name.starts_with("java/lang/") || name.contains("$$")
}

fn unrecorded(name: &str, cause: Error) -> String {
    let name = name.replace('/', ".");
    format!(
        "{name} is not recorded, because {cause}; its races are missing, and others may be false"
    )
}

fn rewrite(
    class: &mut Class,
    subject: &Subject,
    catalogue: &mut Catalogue,
) -> Result<Option<Vec<u8>>> {
    if subject.mode == Mode::Untouched {
        return Ok(None);
    }
    if *class.name == *"java/lang/Thread" {
        let flags = access::TRANSIENT | access::SYNTHETIC;
        let field = Declaration::new(
            &mut class.pool,
            flags,
            hooks::THREAD_FIELD,
            hooks::DESCRIPTOR,
        );
        class.fields.push(field?);
    }
    for index in 0..class.methods.len() {
        let method = &class.methods[index];
        if policy::is_intrinsic(&class.name, &method.name, &method.descriptor) {
            let mut copy =
                method.renamed(&mut class.pool, &format!("{}{COPY_SUFFIX}", method.name))?;
            copy.access |= access::SYNTHETIC;
            class.methods.push(copy);
        }
    }
    for index in 0..class.methods.len() {
        if let Err(error) = rewrite_method(class, index, subject, catalogue) {
            if error == Error::PoolFull {
                return Err(error);
            }
            let name = format!("{}.{}", subject.name, class.methods[index].name);
            catalogue.gap(unrecorded(&name, error));
        }
    }
    class.write().map(Some)
}

/// After an error, the method still runs as it should.
fn rewrite_method(
    class: &mut Class,
    index: usize,
    subject: &Subject,
    catalogue: &mut Catalogue,
) -> Result<()> {
    let Some(code) = Code::read(class, &class.methods[index])? else {
        return Ok(());
    };
    for depth in [Depth::All, Depth::NoInitialisers, Depth::Outline] {
        match method::rewrite(class, index, &code, subject, depth, catalogue) {
            Err(Error::MethodTooLarge) => continue,
            Ok(Some(new)) => class.methods[index].set(new),
            result => return result.map(drop),
        }
        // The JDK's largest methods only fill tables.
        if depth < Depth::Outline || subject.is_jdk {
            return Ok(());
        }
    }
    Err(Error::MethodTooLarge)
}
