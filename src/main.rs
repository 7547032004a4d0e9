fn main() -> std::process::ExitCode {
    lamstr::cli::main()
}
