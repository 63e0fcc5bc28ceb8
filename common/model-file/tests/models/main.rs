//! Model files, from every source and in every form.

mod binary;
mod built_in;
mod cases;
mod closed_loop;
mod controllers;
mod damage;
mod folder;
mod index_file;
mod keys;
mod mat_writer;
mod matlab_objects;
mod plants;
mod rig;
mod saturation;
mod systems;
mod text;

/// A reader that believes a damaged length aborts the tests, even if it never touches the memory.
#[global_allocator]
static ALLOCATOR: cap::Cap<std::alloc::System> = cap::Cap::new(std::alloc::System, 256 << 20);
