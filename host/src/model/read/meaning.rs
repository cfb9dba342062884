//! The last step of reading, which settles what a file's values mean: their convention, what their
//! diagonal stands for, and whether they are to be maximised.

use std::sync::Arc;

use super::reading::{ParsedModel, Reading, Triangles};
use crate::Result;
use crate::error::require;
use crate::model::problem::Constants;
use crate::model::summary::NoteKind;
use crate::model::{Convention, Direction, Format, Problem, ReadSummary};
use crate::text::counted;

impl Reading<'_> {
    pub(super) fn into_problem(mut self, mut parsed: ParsedModel) -> Result<Problem> {
        let (options, format) = (self.options, self.format);
        require!(
            format == Format::OrLibrary || options.problem.is_none_or(|number| number == 1),
            "the file holds one problem, so `problem` can only be 1"
        );
        if options.index_base.is_some() && parsed.index_base.is_none() {
            self.note("`index_base` has no effect on a full matrix, or on names");
        }
        if options.renumber && parsed.labels.is_empty() {
            self.note("`renumber` has no effect on a file that gives its size");
        }
        let directed = self.direction(&mut parsed)?;
        let convention =
            if directed.is_some() { Convention::Physics } else { self.convention(&parsed) };
        self.check_diagonal(&mut parsed, convention);
        let ParsedModel { values, index_base, labels, json_labels, offset, scale, .. } = parsed;
        let maximise = self.is_maximised(convention);

        let fields = values.diagonal().iter().filter(|&&value| value != 0.0).count();
        let mut problem = Problem::new(values, convention, Constants { offset, scale, maximise })?;
        if let Some(reverse) = parsed.reverse {
            problem = problem.with_reverse(Problem::new(reverse, convention, Constants::NONE)?);
        }
        let (note_kinds, notes) = self.notes.into_iter().unzip();
        (problem.labels, problem.json_labels) = (labels, json_labels);
        problem.note_kinds = note_kinds;
        problem.image = parsed.image.map(Arc::new);
        problem.source = Some(ReadSummary {
            format,
            spins: problem.spins(),
            couplings: problem.pair_count(),
            fields,
            index_base,
            convention,
            notes,
            warnings: self.warnings,
            offset,
            scale,
            maximised: maximise,
            directed,
        });
        Ok(problem)
    }

    /// The direction of a directed model. Refuses one for a file that describes an energy.
    fn direction(&mut self, parsed: &mut ParsedModel) -> Result<Option<Direction>> {
        if self.format == Format::Image {
            return Ok(parsed.reverse.as_ref().map(|_| Direction::ToFrom));
        }
        let Some(direction) = self.options.directed else { return Ok(None) };
        let is_plain = matches!(
            self.format,
            Format::Edges
                | Format::MatrixMarket
                | Format::Npy
                | Format::Dense
                | Format::ScipySparse
        );
        require!(
            is_plain && parsed.declared.is_none() && (parsed.offset, parsed.scale) == (0.0, 1.0),
            "this {} describes an energy, and has no direction: `directed` is for plain lists of edges and \
             for matrices",
            self.format.description()
        );
        // Only a matrix that declares itself symmetric has been read in one direction.
        parsed.reverse.get_or_insert_with(|| parsed.values.clone());
        if parsed.values.diagonal().iter().any(|&value| value != 0.0) {
            self.note("the diagonal is read as external fields: no spin acts on itself");
        }
        Ok(Some(direction))
    }

    /// Chooses the convention: the user's, or else the file's own, or else a default. Tells the
    /// user where the choice may count a pair differently from how it was meant.
    fn convention(&mut self, parsed: &ParsedModel) -> Convention {
        // Biq Mac's quadratic programs look just like its graphs, and only their extension tells
        // them apart.
        let is_biq_mac = match self.format {
            Format::Edges => self.extension() == "sparse",
            Format::Dense => self.extension() == "mat" && parsed.has_size_line,
            _ => false,
        };
        let convention = match self.options.convention.or(parsed.declared) {
            Some(convention) => convention,
            None if is_biq_mac => {
                self.note(format!(
                    "a .{} file is taken as Biq Mac's x^T Q x; `convention` overrides",
                    self.extension()
                ));
                return Convention::Quadratic;
            }
            None if let Some((what, options)) = self.suggested_by_name(parsed) => {
                self.warn(format!(
                    "the file's name suggests {what}, but its content does not say so, and its \
                     values are read as couplings (`convention = physics`). For {what}, give {options}"
                ));
                Convention::Physics
            }
            None if parsed.has_size_line || parsed.offset != 0.0 || parsed.scale != 1.0 => {
                self.warn(
                    "nothing says what the values mean, so they are couplings (`convention = physics`). \
                     Such files often hold x^T Q x instead: `convention = matrix` takes Q as written, \
                     and `convention = quadratic` mirrors a triangle",
                );
                Convention::Physics
            }
            None => Convention::Physics,
        };
        if let Some(declared) = parsed.declared.filter(|&declared| declared != convention) {
            let note = format!("`convention = {convention}` replaces the file's own, {declared}");
            self.notes.push((NoteKind::ConventionReplaced, note));
        }
        match (self.options.convention, self.triangles) {
            (Some(Convention::Qubo), Some(Triangles::Both)) if self.format != Format::Qubo => {
                let note = "(i, j) and (j, i) are one term, counted once; `convention = matrix` gives x^T Q x";
                self.notes.push((NoteKind::MirrorsCountOnce, note.to_owned()));
            }
            (Some(Convention::Quadratic), Some(Triangles::One)) if !is_biq_mac => self.note(
                "each pair is given once and counts twice, as half of a symmetric Q; `convention = matrix` \
                 gives x^T Q x of the entries as written",
            ),
            (Some(Convention::Matrix), _) if is_biq_mac && self.format == Format::Edges => self.warn(
                "each entry counts once, but Biq Mac means a symmetric Q: `convention = quadratic`",
            ),
            _ => {}
        }
        convention
    }

    /// What the file's name says that it holds, and the options that read it so. Released versions
    /// read such a file in the physics convention, so its name can only bring a warning.
    fn suggested_by_name(&self, parsed: &ParsedModel) -> Option<(&'static str, &'static str)> {
        let words: Vec<_> = self.name.split(|c: char| !c.is_alphabetic()).collect();
        let has = |known: &[&str]| words.iter().any(|word| known.contains(word));
        let is_qubo = has(&["qubo", "bqp", "ubqp"]);
        Some(match self.extension() {
            "qh" => ("a Qubist Hamiltonian", "`convention = plus`"),
            "coo" if self.format == Format::Edges => {
                ("dimod's COO", "`format = coo`, and `convention = qubo` too if it is BINARY")
            }
            _ if is_qubo && self.triangles == Some(Triangles::Both) => {
                ("a QUBO", "`convention = matrix`, which takes x^T Q x")
            }
            _ if is_qubo && parsed.index_base == Some(1) => (
                "a QUBO",
                "`convention = qubo` if each pair counts once. If it counts twice, as in MQLib's \
                 files, give `convention = quadratic`, and `maximise` to solve it as MQLib does",
            ),
            _ if is_qubo => ("a QUBO", "`convention = qubo`"),
            extension if matches!(extension, "mc" | "rudy") || has(&["maxcut", "gset"]) => {
                ("a graph to cut", "`convention = maxcut`")
            }
            _ => return None,
        })
    }

    /// Removes the self-loops of a graph that is to be cut. Warns of a constant diagonal, such as
    /// that of a correlation matrix, which is unlikely to be meant as a field.
    fn check_diagonal(&mut self, parsed: &mut ParsedModel, convention: Convention) {
        let diagonal = parsed.values.diagonal();
        let count = diagonal.iter().filter(|&&value| value != 0.0).count() as u64;
        let is_constant = count > 1 && diagonal.iter().all(|&value| value == diagonal[0]);
        if convention == Convention::MaxCut && count > 0 {
            let loops = counted(count, "self-loop");
            self.note(format!("the graph is read without its {loops}: a loop is never cut"));
            parsed.values.diagonal_mut().fill(0.0);
        } else if is_constant && !convention.is_binary() && parsed.declared.is_none() {
            let effect = if parsed.reverse.is_some() {
                "which a network cannot have"
            } else {
                "which only shifts the energy"
            };
            self.warn(format!(
                "every value on the diagonal is {}, and is read as an external field. If it is a \
                 self-coupling, {effect}, set the diagonal to zero",
                diagonal[0]
            ));
        }
    }

    /// Whether the file's objective is to be maximised, as the user asks or as OR-Library intends.
    fn is_maximised(&mut self, convention: Convention) -> bool {
        match (self.options.maximise, self.format) {
            (true, _) if convention == Convention::MaxCut => {
                self.note("`maximise` changes nothing: the cut is maximised anyway");
                false
            }
            (true, _) => true,
            (false, Format::OrLibrary) if self.options.convention.is_none() => true,
            (false, Format::OrLibrary) if convention != Convention::MaxCut => {
                self.warn("OR-Library's problems are to be maximised, but with `convention` that takes `maximise`");
                false
            }
            (false, _) => false,
        }
    }
}
