#[global_allocator]
static ALLOCATOR: lamstr::cli::Allocator = lamstr::cli::Allocator;

fn main() -> std::process::ExitCode {
    lamstr::cli::main()
}
