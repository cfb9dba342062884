//! A model as one block of bytes, to be kept in flash and used where it lies.
//!
//! `dense.rs` has the image of a matrix, `sparse.rs` that of neighbour lists, and `directed.rs` both
//! without their symmetry. They are separate types, so that firmware links the code of only one.
//! `header.rs` describes the format.

mod dense;
mod directed;
mod header;
mod sparse;

pub use self::dense::Image;
pub use self::directed::DirectedImage;
pub use self::header::ImageError;
pub use self::sparse::SparseImage;

/// Like `include_bytes!`, but aligned for [`Image::load`] and the other images.
#[macro_export]
macro_rules! include_image {
    ($path:expr) => {{
        #[repr(C, align(4))]
        struct AlignedImage<Bytes: ?Sized>(Bytes);
        static ALIGNED: &AlignedImage<[u8]> = &AlignedImage(*include_bytes!($path));
        &ALIGNED.0
    }};
}
