//! `catchment token`.

use jiff::Timestamp;
use serde_json::{Value as Json, json};

use crate::cli::config::StoreFlags;
use crate::cli::output;
use crate::domain::access::{Role, Secret, Token, digest};
use crate::store::{OpenError, StoreOptions, TokenEditor};
use crate::sys::data_dir::DataDir;
use crate::sys::failure::Failure;

const MAX_NAME_CHARS: usize = 64;
const SAME_OPTIONS: &str = "give the same --data-dir, --database and --network as the gateway has, or its --config";

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    store: StoreFlags,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Make a token and print it, this once. From then on the API needs one
    Create {
        /// What it may do
        #[arg(long, ignore_case = true)]
        role: Role,
        /// Who or what holds it; interests record this name
        #[arg(long)]
        name: String,
    },
    /// List the tokens, without their secrets
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Revoke a token, for good
    Revoke {
        /// Its name, or the token itself
        #[arg(value_name = "NAME", required_unless_present = "name")]
        which: Option<String>,
        /// The same, as an option
        #[arg(long, conflicts_with = "which")]
        name: Option<String>,
    },
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let options = args.store.load()?.store_options();
    let place = match &options.database {
        Some(url) => format!("the network {:?} in {url}", options.network),
        None => format!("the network {:?} in {}", options.network, options.data_dir.display()),
    };
    if let Action::Create { name, .. } = &args.action {
        check_name(name.trim())?;
    }
    if !TokenEditor::has_database(&options) {
        match args.action {
            Action::Create { .. } => prepare_sqlite(&options)?,
            Action::List { json } => return list(&[], json, &place),
            Action::Revoke { .. } => return Err(Failure::new(format!("{place} has no tokens"), SAME_OPTIONS).into()),
        }
    }
    let editor = TokenEditor::open(&options).await.map_err(|error| match error {
        OpenError::Database(cause) => {
            Failure::new(cause, "tokens are kept there; check --database, or try again when it is back")
                .at(&place)
                .into()
        }
        other => anyhow::Error::from(other),
    })?;
    let outcome = match args.action {
        Action::Create { role, name } => create(&editor, role, name.trim(), &place).await,
        Action::List { json } => list(&editor.list().await?, json, &place),
        Action::Revoke { which, name } => revoke(&editor, which.or(name).unwrap_or_default().trim(), &place).await,
    };
    editor.close().await;
    outcome
}

/// Makes the data folder, unless its gateway uses Postgres. That gateway would never see a token in a new SQLite file,
/// and its owner would think the API closed.
fn prepare_sqlite(options: &StoreOptions) -> Result<(), Failure> {
    if TokenEditor::has_journal(options) {
        let cause = format!("the gateway of {} keeps its tokens in Postgres", options.data_dir.display());
        return Err(Failure::new(cause, SAME_OPTIONS));
    }
    DataDir::prepare(&options.data_dir).map(drop)
}

fn check_name(name: &str) -> Result<(), Failure> {
    let fits = (1..=MAX_NAME_CHARS).contains(&name.chars().count());
    if fits && !name.contains(char::is_control) && !Secret::resembles(name) {
        return Ok(());
    }
    let remedy = format!("say who holds it, in 1 to {MAX_NAME_CHARS} printable characters, such as grafana");
    Err(Failure::new("this cannot be a token's name", remedy).at("--name"))
}

async fn create(editor: &TokenEditor, role: Role, name: &str, place: &str) -> anyhow::Result<()> {
    let secret = Secret::generate()?;
    let hash = digest(secret.reveal().as_bytes());
    if !editor.add(&Token { name: name.to_owned(), role, hash, created: Timestamp::now(), revoked: None }).await? {
        let cause = format!("{place} already has a token called {name:?}");
        return Err(Failure::new(cause, "choose another name, or revoke that one first").into());
    }
    tracing::info!("made the {role} token {name:?} for {place}; it cannot be shown again");
    Ok(output::print(secret.reveal())?)
}

fn list(tokens: &[Token], as_json: bool, place: &str) -> anyhow::Result<()> {
    if as_json {
        let item = |it: &Token| json!({"name": it.name, "role": it.role, "created": it.created, "revoked": it.revoked});
        return Ok(output::print(tokens.iter().map(item).collect::<Json>())?);
    }
    let Some(width) = tokens.iter().map(|token| token.name.chars().count().max("NAME".len())).max() else {
        tracing::info!("{place} has no tokens, so its API is open, on loopback only");
        return Ok(());
    };
    output::print(format!("{:width$}  {:8}  {:20}  STATE", "NAME", "ROLE", "CREATED"))?;
    for Token { name, role, created, revoked, .. } in tokens {
        let state = revoked.map_or("valid".to_owned(), |time| format!("revoked {time:.0}"));
        output::print(format!("{name:width$}  {role:8}  {created:.0}  {state}"))?;
    }
    Ok(())
}

async fn revoke(editor: &TokenEditor, which: &str, place: &str) -> anyhow::Result<()> {
    let (tokens, hash) = (editor.list().await?, digest(which.as_bytes()));
    // A name can be used again once its token is revoked.
    let matching = tokens.iter().filter(|token| token.is_called(which) || token.hash == hash);
    let Some(token) = matching.max_by_key(|token| token.is_valid()) else {
        let called = if Secret::resembles(which) { "with this secret".to_owned() } else { format!("called {which:?}") };
        return Err(Failure::new(format!("{place} has no token {called}"), "`catchment token list` shows them").into());
    };
    editor.revoke(token, Timestamp::now()).await?;
    tracing::info!("the token {:?} of {place} is revoked", token.name);
    if !tokens.iter().any(|other| other.is_valid() && other != token) {
        tracing::warn!("no valid token is left, and the API stays closed until you make another");
    }
    Ok(())
}
