//! The DWARF of a binary: compressed or not, in the file itself, or split into `.dwo` or `.dwp`.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use addr2line::gimli::{self, DwoId, LittleEndian, SectionId};
use addr2line::{Context, LookupContinuation, LookupResult};
use object::{Object, ObjectSection};

use super::files::{self, path_of};
use crate::source::normalize;

pub type Reader = gimli::EndianSlice<'static, LittleEndian>;
pub type UnitRef<'a> = gimli::UnitRef<'a, Reader>;
type Dwarf = gimli::Dwarf<Reader>;

/// A function at a code address, with its file, line and column.
pub struct Line {
    pub function: String,
    pub place: Option<(PathBuf, u32, u32)>,
}

/// What one run of the compiler made.
#[derive(Clone, Copy)]
pub struct Unit<'a> {
    /// Its place among [`DebugInfo::units`].
    pub number: usize,
    /// The part in the binary, which has the code ranges and the table of files.
    pub skeleton: UnitRef<'a>,
    /// The part with the entries. It is the same unless the DWARF is split.
    pub entries: UnitRef<'a>,
}

impl Unit<'_> {
    /// The file that was compiled.
    pub fn source(&self) -> Option<PathBuf> {
        Some(self.path(Path::new(""), self.entries.name.or(self.skeleton.name)?))
    }

    /// The compiler, and with gcc its flags.
    pub fn producer(&self) -> Option<Cow<'static, str>> {
        let root = self.entries.entry(self.entries.root_offset()).ok()?;
        let producer = root.attr_value(gimli::DW_AT_producer)?;
        Some(self.entries.attr_string(producer).ok()?.to_string_lossy())
    }

    /// The addresses of its code. What the linker dropped is left out.
    pub fn ranges(&self) -> Vec<Range<u64>> {
        let ranges = self.skeleton.unit_ranges().into_iter().flatten();
        let ranges = ranges.map_while(Result::ok).map(|it| it.begin..it.end);
        ranges.filter(|it| it.start > 1 && !it.is_empty()).collect()
    }

    /// The file that `DW_AT_decl_file` means by this number.
    pub fn file(&self, number: u64) -> Option<PathBuf> {
        let header = self.skeleton.line_program.as_ref()?.header();
        let (file, text) = (header.file(number)?, |it| {
            self.skeleton.attr_string(it).ok()
        });
        let folder = file.directory(header).and_then(text);
        let folder = path_of(folder.map_or(&[], |it| it.slice()));
        Some(self.path(folder, text(file.path_name())?))
    }

    fn path(&self, folder: &Path, name: Reader) -> PathBuf {
        let base = path_of(self.skeleton.comp_dir.map_or(&[], |it| it.slice()));
        normalize(&base.join(folder).join(path_of(name.slice())))
    }
}

struct Parsed {
    skeleton: gimli::Unit<Reader>,
    split: Option<(Arc<Dwarf>, gimli::Unit<Reader>)>,
}

pub struct DebugInfo {
    folder: PathBuf,
    dwarf: Arc<Dwarf>,
    package: Option<gimli::DwarfPackage<Reader>>,
    lines: Context<Reader>,
    /// In the order of their offsets.
    units: Vec<(gimli::UnitHeader<Reader>, OnceCell<Option<Parsed>>)>,
}

impl DebugInfo {
    /// `content` is that of the binary at `path`, or of its separate debug file.
    pub(super) fn load(path: &Path, content: &'static [u8]) -> Option<Self> {
        let file = object::File::parse(content).ok()?;
        let mut dwarf = Dwarf::load(|id| section(&file, Some(id.name()))).ok()?;
        if let Some(shared) = files::supplement(path, &file).and_then(parse) {
            (dwarf.load_sup(|id| section(&shared, Some(id.name())))).ok()?;
        }
        let headers = dwarf.units().map_while(Result::ok);
        let units = Vec::from_iter(headers.map(|header| (header, OnceCell::new())));
        let mut package = path.as_os_str().to_owned();
        package.push(".dwp");
        let package = files::open(package.as_ref()).and_then(parse);
        let dwarf = Some(Arc::new(dwarf)).filter(|_| !units.is_empty())?;
        Some(Self {
            folder: path.parent()?.to_owned(),
            lines: Context::from_arc_dwarf(dwarf.clone()).ok()?,
            dwarf,
            package: package.and_then(|file| {
                let load = |id: SectionId| section(&file, id.dwo_name());
                gimli::DwarfPackage::load(load, Reader::default()).ok()
            }),
            units,
        })
    }

    /// Each is parsed when it is first reached.
    pub fn units(&self) -> impl Iterator<Item = Unit<'_>> {
        (0..self.units.len()).filter_map(|number| self.unit(number))
    }

    pub fn unit(&self, number: usize) -> Option<Unit<'_>> {
        let (header, parsed) = self.units.get(number)?;
        let parsed = parsed.get_or_init(|| self.parse_unit(*header)).as_ref()?;
        let skeleton = parsed.skeleton.unit_ref(&self.dwarf);
        let split = parsed.split.as_ref();
        Some(Unit {
            number,
            skeleton,
            entries: split.map_or(skeleton, |(dwarf, unit)| unit.unit_ref(dwarf)),
        })
    }

    fn parse_unit(&self, header: gimli::UnitHeader<Reader>) -> Option<Parsed> {
        let skeleton = self.dwarf.unit(header).ok()?;
        let split = skeleton.dwo_id.and_then(|id| {
            let name = self
                .dwarf
                .attr_string(&skeleton, skeleton.dwo_name().ok()??);
            let dwarf = self.split_part(id, skeleton.comp_dir, name.ok())?;
            let mut unit = unit_with_id(&dwarf, id)?;
            unit.copy_relocated_attributes(&skeleton);
            Some((dwarf, unit))
        });
        Some(Parsed { skeleton, split })
    }

    fn split_part(
        &self,
        id: DwoId,
        folder: Option<Reader>,
        name: Option<Reader>,
    ) -> Option<Arc<Dwarf>> {
        let packed = (self.package.as_ref()).and_then(|it| it.find_cu(id, &self.dwarf).ok()?);
        let apart = || {
            let name = path_of(name?.slice());
            let built = path_of(folder.map_or(&[], |it| it.slice())).join(name);
            let places = [built, self.folder.join(name)];
            places.iter().find_map(|place| {
                let file = parse(files::open(place)?)?;
                let mut dwarf = Dwarf::load(|id| section(&file, id.dwo_name())).ok()?;
                dwarf.make_dwo(&self.dwarf);
                unit_with_id(&dwarf, id).map(|_| dwarf)
            })
        };
        packed.or_else(apart).map(Arc::new)
    }

    /// Finishes a look-up, with the split parts that it asks for.
    fn answer<L: LookupContinuation<Buf = Reader>>(&self, mut step: LookupResult<L>) -> L::Output {
        loop {
            match step {
                LookupResult::Output(output) => return output,
                LookupResult::Load { load, continuation } => {
                    let part = self.split_part(load.dwo_id, load.comp_dir, load.path);
                    step = continuation.resume(part);
                }
            }
        }
    }

    /// The functions at a code address, innermost first, by their mangled names.
    pub(super) fn lines(&self, address: u64) -> Vec<Line> {
        let lines = self.frames(address).map(|frame| {
            let function = frame.function.as_ref().and_then(|it| it.raw_name().ok());
            Line {
                function: function.unwrap_or_default().into_owned(),
                place: frame.location.and_then(|at| {
                    let file = normalize(Path::new(at.file?));
                    Some((file, at.line?, at.column.unwrap_or(0)))
                }),
            }
        });
        lines.collect()
    }

    /// The functions at a code address, innermost first.
    pub fn frames(&self, address: u64) -> impl Iterator<Item = addr2line::Frame<'_, Reader>> {
        let mut frames = self.answer(self.lines.find_frames(address)).ok();
        std::iter::from_fn(move || frames.as_mut()?.next().ok()?)
    }

    /// The unit that a code address belongs to.
    pub fn unit_at(&self, address: u64) -> Option<Unit<'_>> {
        let found = self.answer(self.lines.find_dwarf_and_unit(address))?;
        match found.dwarf.file_type {
            gimli::DwarfFileType::Main => self.unit_around(found.debug_info_offset()?),
            gimli::DwarfFileType::Dwo => self.units().find(|it| it.skeleton.dwo_id == found.dwo_id),
        }
    }

    pub fn unit_around(&self, offset: gimli::DebugInfoOffset) -> Option<Unit<'_>> {
        let after = (self.units).partition_point(|(header, _)| header.offset().0 <= offset.0);
        self.unit(after.checked_sub(1)?)
    }
}

fn parse(content: memmap2::Mmap) -> Option<object::File<'static>> {
    object::File::parse(files::keep(content)).ok()
}

fn unit_with_id(dwarf: &Dwarf, id: DwoId) -> Option<gimli::Unit<Reader>> {
    let headers = dwarf.units().map_while(Result::ok);
    let mut units = headers.filter_map(|header| dwarf.unit(header).ok());
    units.find(|unit| unit.dwo_id == Some(id))
}

/// A section that is missing or damaged is empty.
fn section(file: &object::File<'static>, name: Option<&str>) -> gimli::Result<Reader> {
    let section = name.and_then(|name| file.section_by_name(name));
    let bytes = match section.and_then(|it| it.uncompressed_data().ok()) {
        Some(Cow::Borrowed(bytes)) => bytes,
        Some(Cow::Owned(bytes)) => bytes.leak(),
        None => &[],
    };
    Ok(Reader::new(bytes, LittleEndian))
}
