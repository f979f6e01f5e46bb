//! A class with its fields and methods. Attributes stay bytes until they are asked for.

use super::bytes::{Put, Reader};
use super::{Error, Pool, Result, Text, annotations};

const MAGIC: u32 = 0xCAFE_BABE;
/// Java 25.
const NEWEST_VERSION: u16 = 69;

/// The flags of classes, fields and methods.
pub mod access {
    pub const PUBLIC: u16 = 0x0001;
    pub const STATIC: u16 = 0x0008;
    pub const FINAL: u16 = 0x0010;
    pub const SYNCHRONIZED: u16 = 0x0020;
    pub const VOLATILE: u16 = 0x0040;
    pub const TRANSIENT: u16 = 0x0080;
    pub const NATIVE: u16 = 0x0100;
    pub const SYNTHETIC: u16 = 0x1000;
}

pub struct Class {
    minor_version: u16,
    /// 45 for Java 1.1, 61 for Java 17.
    pub version: u16,
    pub pool: Pool,
    pub access: u16,
    /// With slashes, as in `java/util/Map$Entry`.
    pub name: Text,
    /// `None` for `Object` and for a module's description.
    pub parent: Option<Text>,
    pub interfaces: Vec<Text>,
    pub fields: Vec<Declaration>,
    pub methods: Vec<Declaration>,
    pub attributes: Vec<Attribute>,
}

/// A field or a method.
#[derive(Clone)]
pub struct Declaration {
    pub access: u16,
    pub name: Text,
    pub descriptor: Text,
    pub attributes: Vec<Attribute>,
    /// Where the pool has the name and the descriptor.
    indexes: [u16; 2],
}

#[derive(Clone)]
pub struct Attribute {
    pub name: Text,
    pub bytes: Vec<u8>,
    name_index: u16,
}

impl Class {
    /// An empty class.
    pub fn new(version: u16, access: u16, name: &str, parent: &str) -> Self {
        Self {
            minor_version: 0,
            version,
            pool: Pool::default(),
            access,
            name: name.into(),
            parent: Some(parent.into()),
            interfaces: Vec::new(),
            fields: Vec::new(),
            methods: Vec::new(),
            attributes: Vec::new(),
        }
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        let input = &mut Reader::new(bytes);
        if input.u32()? != MAGIC {
            return Err(Error::Damaged("it does not start like one"));
        }
        let (minor_version, version) = (input.u16()?, input.u16()?);
        if version > NEWEST_VERSION {
            return Err(Error::TooNew(version));
        }
        let mut pool = Pool::read(input)?;
        let class = Self {
            minor_version,
            version,
            access: input.u16()?,
            name: pool.prefer_class(input.u16()?)?,
            parent: match input.u16()? {
                0 => None,
                index => Some(pool.class(index)?),
            },
            interfaces: input.list(|it| pool.class(it.u16()?))?,
            fields: input.list(|it| Declaration::read(it, &pool))?,
            methods: input.list(|it| Declaration::read(it, &pool))?,
            attributes: Attribute::read_all(input, &pool)?,
            pool,
        };
        match input.rest {
            [] => Ok(class),
            _ => Err(Error::Damaged("it goes on after its end")),
        }
    }

    pub fn write(&mut self) -> Result<Vec<u8>> {
        let count = |length: usize| u16::try_from(length).or(Err(Error::PoolFull));
        let mut body = Vec::new();
        body.put16(self.access);
        body.put16(self.pool.add_class(&self.name)?);
        body.put16((self.parent.as_ref()).map_or(Ok(0), |it| self.pool.add_class(it))?);
        body.put16(count(self.interfaces.len())?);
        for interface in &self.interfaces {
            body.put16(self.pool.add_class(interface)?);
        }
        for declarations in [&self.fields, &self.methods] {
            body.put16(count(declarations.len())?);
            for declaration in declarations {
                body.put16(declaration.access);
                (declaration.indexes.iter()).for_each(|&index| body.put16(index));
                Attribute::write_all(&declaration.attributes, &mut body);
            }
        }
        Attribute::write_all(&self.attributes, &mut body);

        let mut out = Vec::new();
        out.put32(MAGIC);
        out.put16(self.minor_version);
        out.put16(self.version);
        self.pool.write(&mut out);
        out.extend(body);
        Ok(out)
    }

    /// The name of the file that it was compiled from, without a folder.
    pub fn source_file(&self) -> Option<Text> {
        let bytes = Attribute::find(&self.attributes, "SourceFile")?;
        self.pool.text(Reader::new(bytes).u16().ok()?).ok()
    }
}

impl Declaration {
    pub fn new(pool: &mut Pool, access: u16, name: &str, descriptor: &str) -> Result<Self> {
        Ok(Self {
            access,
            name: name.into(),
            descriptor: descriptor.into(),
            attributes: Vec::new(),
            indexes: [pool.add_text(name)?, pool.add_text(descriptor)?],
        })
    }

    fn read(input: &mut Reader, pool: &Pool) -> Result<Self> {
        let (access, indexes) = (input.u16()?, [input.u16()?, input.u16()?]);
        Ok(Self {
            access,
            name: pool.text(indexes[0])?,
            descriptor: pool.text(indexes[1])?,
            attributes: Attribute::read_all(input, pool)?,
            indexes,
        })
    }

    /// A copy under another name.
    pub fn renamed(&self, pool: &mut Pool, name: &str) -> Result<Self> {
        let new = Self::new(pool, self.access, name, &self.descriptor)?;
        let code = self.attributes.iter().filter(|it| *it.name == *"Code");
        let attributes = code.cloned().collect();
        Ok(Self { attributes, ..new })
    }

    /// Whether it has an annotation that is kept at run time, and whose descriptor ends so.
    pub fn has_annotation(&self, pool: &Pool, end: &str) -> bool {
        let bytes = Attribute::find(&self.attributes, "RuntimeVisibleAnnotations");
        let types = bytes.and_then(|bytes| annotations::types(bytes, pool).ok());
        types.unwrap_or_default().iter().any(|it| it.ends_with(end))
    }

    pub fn is(&self, flag: u16) -> bool {
        self.access & flag != 0
    }

    /// Adds an attribute, in place of any of the same name.
    pub fn set(&mut self, attribute: Attribute) {
        match (self.attributes.iter_mut()).find(|it| it.name == attribute.name) {
            Some(old) => *old = attribute,
            None => self.attributes.push(attribute),
        }
    }
}

impl Attribute {
    pub fn new(pool: &mut Pool, name: &str, bytes: Vec<u8>) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            bytes,
            name_index: pool.add_text(name)?,
        })
    }

    pub fn find<'a>(all: &'a [Self], name: &str) -> Option<&'a [u8]> {
        let attribute = all.iter().find(|it| *it.name == *name)?;
        Some(&attribute.bytes)
    }

    pub(super) fn with_bytes(&self, bytes: Vec<u8>) -> Self {
        Self {
            name: self.name.clone(),
            bytes,
            name_index: self.name_index,
        }
    }

    pub(super) fn read_all(input: &mut Reader, pool: &Pool) -> Result<Vec<Self>> {
        input.list(|input| {
            let (name_index, length) = (input.u16()?, input.u32()?);
            Ok(Self {
                name: pool.text(name_index)?,
                bytes: input.take(length as usize)?.to_vec(),
                name_index,
            })
        })
    }

    pub(super) fn write_all(all: &[Self], out: &mut Vec<u8>) {
        out.put16(all.len() as u16);
        for attribute in all {
            out.put16(attribute.name_index);
            out.put32(attribute.bytes.len() as u32);
            out.extend(&attribute.bytes);
        }
    }
}
