//! The `dotbench` command.

fn main() -> std::process::ExitCode {
    dotbench::cli::main()
}
