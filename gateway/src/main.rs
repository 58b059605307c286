//! The `catchment` command.

fn main() -> std::process::ExitCode {
    catchment::main()
}
