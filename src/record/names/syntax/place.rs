//! Expressions that stand for memory, and what each is called.

use crate::record::names::dwarf::{Catalogue, Member, Type, Variable};
use crate::trace::recorded::operand::{Form, Sort, Storage, THIS};

#[derive(Clone, Default)]
pub struct Place<'a> {
    pub name: String,
    pub declared: Option<Type<'a>>,
    pub form: Form,
    pub storage: Storage,
    /// The parameter through which the caller has passed this memory, or 0.
    pub passed_as: u64,
    /// The same for the memory that it points to.
    points_to: u64,
    /// It was reached through a pointer, so its members are named after its type.
    is_indirect: bool,
    pub is_bit_field: bool,
    /// How many bytes the enclosing object has at least before it, and from its start on.
    pub before: u64,
    pub after: u64,
}

#[derive(Clone, Default)]
pub enum Value<'a> {
    #[default]
    Unknown,
    /// With its number among the statement's mentions, if it is one.
    Place(Place<'a>, Option<usize>),
    /// A pointer to the place.
    Address(Place<'a>),
    /// The result of one of the statement's calls.
    Result(usize),
    /// One of the user's functions, or a lambda that calls just this one.
    Function(String),
}

impl<'a> Place<'a> {
    pub fn variable(catalogue: &Catalogue<'a>, name: &str, variable: Variable<'a>) -> Self {
        let place = Self {
            name: name.into(),
            form: Form::Variable,
            storage: variable.storage,
            points_to: variable.parameter,
            ..Self::default()
        };
        place
            .with_type(catalogue, variable.declared)
            .referred(catalogue)
    }

    /// `*this`, or an object that is known only by its type.
    pub fn object(catalogue: &Catalogue<'a>, class: Option<Type<'a>>, is_this: bool) -> Self {
        let place = Self {
            name: format!("*{}", if is_this { "this" } else { "…" }),
            passed_as: if is_this { THIS } else { 0 },
            is_indirect: true,
            ..Self::default()
        };
        place.with_type(catalogue, class)
    }

    pub fn with_type(mut self, catalogue: &Catalogue<'a>, declared: Option<Type<'a>>) -> Self {
        self.declared = declared.map(|it| catalogue.complete(it));
        self.after = self.size().unwrap_or(0);
        self
    }

    pub fn size(&self) -> Option<u64> {
        self.declared?.size()
    }

    pub fn is(&self, test: impl FnOnce(Type<'a>) -> bool) -> bool {
        self.declared.is_some_and(test)
    }

    pub fn is_smart_pointer(&self) -> bool {
        self.is(|it| matches!(it.tag_name(), "shared_ptr" | "unique_ptr"))
    }

    /// What a reference refers to. Any other place stays as it is.
    fn referred(self, catalogue: &Catalogue<'a>) -> Self {
        match self.declared.filter(|it| it.is_reference()) {
            Some(reference) => self.beyond(catalogue, self.name.clone(), Type::of(reference.entry)),
            None => self,
        }
    }

    /// Memory that this place leads to.
    fn beyond(&self, catalogue: &Catalogue<'a>, name: String, declared: Option<Type<'a>>) -> Self {
        let place = Self {
            name,
            form: match (self.form, self.storage) {
                (Form::Variable, Storage::Global) | (Form::Member, _) => self.form,
                _ => Form::Pointee,
            },
            passed_as: self.points_to,
            is_indirect: true,
            ..Self::default()
        };
        place.with_type(catalogue, declared)
    }

    /// `*place`, also for a smart pointer or an iterator.
    pub fn pointee(&self, catalogue: &Catalogue<'a>) -> Self {
        let declared = self.declared.and_then(|it| {
            let is_like_pointer = |name: &str| {
                self.is_smart_pointer() || name == "optional" || name.ends_with("iterator")
            };
            match it.argument(0).filter(|_| is_like_pointer(it.tag_name())) {
                // A vector's iterator wraps a pointer, and a `unique_ptr` may own an array.
                Some(inner) if inner.is_array() => inner.element(),
                Some(inner) if inner.is_pointer() && !self.is_smart_pointer() => {
                    Type::of(inner.entry)
                }
                Some(inner) => Some(inner),
                None => Type::of(it.entry).filter(|_| it.is_pointer()),
            }
        });
        match self.is(Type::is_array) {
            true => self.element(catalogue, ""),
            false => self.beyond(catalogue, format!("*{}", self.name), declared),
        }
    }

    /// `place[index]`, where `index` is empty unless it is a constant.
    pub fn element(&self, catalogue: &Catalogue<'a>, index: &str) -> Self {
        let name = format!("{}[{index}]", self.name.trim_start_matches('*'));
        match self.declared {
            Some(it) if it.is_array() || it.tag_name() == "array" => {
                let element = if it.is_array() {
                    it.element()
                } else {
                    it.argument(0)
                };
                let place = Self {
                    name,
                    passed_as: 0,
                    points_to: 0,
                    is_indirect: self.is_indirect && self.form == Form::Pointee,
                    ..self.clone()
                };
                place.with_type(catalogue, element)
            }
            Some(it) if catalogue.is_opaque(it) && !self.is_smart_pointer() => {
                let element = it.argument(it.tag_name().ends_with("map").into());
                Self {
                    form: self.form,
                    passed_as: self.passed_as,
                    ..self.beyond(catalogue, name, element)
                }
            }
            _ => Self {
                name,
                ..self.pointee(catalogue)
            },
        }
    }

    /// `place.name`. Without its `member`, only the spelling is known.
    pub fn member(
        &self,
        catalogue: &Catalogue<'a>,
        name: &str,
        member: Option<Member<'a>>,
    ) -> Self {
        let spelled = match self.name.strip_prefix('*') {
            Some("…" | "this") => name.into(),
            Some(pointer) => format!("{pointer}->{name}"),
            None => format!("{}.{name}", self.name),
        };
        let Some((member, owner)) = member.zip(self.declared) else {
            return Self {
                name: spelled,
                ..Self::default()
            };
        };
        let class = member.base.unwrap_or(owner).name();
        // `account->balance` says more than `account::balance`, if there is only one `account`.
        let is_one_object = self.form == Form::Variable && !self.name.contains(['[', '.', '-']);
        let (name, form) = match self.is_indirect && !is_one_object {
            false => (spelled, self.form),
            true if matches!(class, "" | "pair") => (spelled, Form::Pointee),
            true => (format!("{class}::{name}"), Form::Member),
        };
        let mut place = Self {
            name,
            form,
            storage: if member.is_static {
                Storage::Global
            } else {
                self.storage
            },
            is_bit_field: member.bytes.is_some(),
            ..Self::default()
        }
        .with_type(catalogue, member.declared);
        if let Some(offset) = member.offset.filter(|_| !place.is_bit_field) {
            place.before = self.before.saturating_add(offset);
            place.after = self.after.saturating_sub(offset);
        } else {
            place.after = 0;
        }
        // The lock inside a wrapper goes by the name that the wrapper's user has for it.
        let is_held = |it: Type| matches!(it.synchronises(), Some(Sort::Lock | Sort::Signal));
        let leads_to_lock = |it: Type| !it.is_struct() && Type::of(it.entry).is_some_and(is_held);
        if (place.is(is_held) || place.is(leads_to_lock)) && owner.is_wrapper() {
            match self.form {
                Form::Pointee => place.form = Form::Pointee,
                _ if place.is(is_held) => (place.name, place.form) = (self.name.clone(), self.form),
                _ => {}
            }
            (place.passed_as, place.points_to) = (self.passed_as, self.passed_as);
        }
        place.referred(catalogue)
    }
}

impl<'a> Value<'a> {
    /// The memory that it points to.
    pub fn pointee(&self, catalogue: &Catalogue<'a>) -> Option<Place<'a>> {
        match self {
            Self::Place(place, _) => Some(place.pointee(catalogue)),
            Self::Address(place) => Some(place.clone()),
            _ => None,
        }
    }

    pub fn place(&self) -> Option<&Place<'a>> {
        match self {
            Self::Place(place, _) => Some(place),
            _ => None,
        }
    }
}
