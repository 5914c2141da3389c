//! Names that PHP, CakePHP or an SQL engine reserve.

const PHP: &str = "abstract and array as bool break callable case catch class clone const continue declare default die
    do echo else elseif empty enddeclare endfor endforeach endif endswitch endwhile eval exit extends false final
    finally float fn for foreach function global goto if implements include instanceof insteadof int interface isset
    iterable list match mixed namespace never new null object or parent print private protected public readonly require
    return self static string switch this throw trait true try unset use var void while xor";

/// CakePHP 2 has no namespaces, so a model cannot be named like a class of PHP or of the framework,
/// nor like a component of its controller.
pub(super) const GLOBAL_CLASSES: &str =
    "app appcontroller apphelper appmodel appshell arrayobject auth cache cakeemail cakeevent
    cakelog cakeobject cakerequest cakeresponse cakeroute cakeschema cakesession closure collator component configure
    controller countable datasource dateinterval dateperiod datetime datetimezone debugger directory dispatcher error
    exception fiber file flash folder generator hash helper i18n inflector iterator l10n locale memcache memcached model
    multibyte mysql normalizer paginator pdo phar postgres redis reflection router sanitize scaffold security session
    sessionhandler set shell sqlite transliterator validation view xml";

/// What a CakePHP 5 table or enum imports beside the app's own enums.
pub(super) const IMPORTED_CLASSES: &str = "enumlabelinterface enumtype ruleschecker selectquery";

/// What SQLite, PostgreSQL, MySQL or MariaDB refuse as a bare name.
const SQL: &str = "accessible add all alter analyse analyze and any array as asc asensitive asymmetric authorization
    autoincrement before between bigint binary blob both by call cascade case cast change char character check collate
    collation column commit concurrently condition constraint continue convert create cross cube cume_dist
    current_catalog current_date current_role current_schema current_time current_timestamp current_user cursor
    database databases day_hour day_microsecond day_minute day_second dec decimal declare default deferrable delayed
    delete dense_rank desc describe deterministic distinct distinctrow div do double drop dual each else elseif empty
    enclosed end escape escaped except exists exit explain false fetch first_value float float4 float8 for force foreign
    freeze from full fulltext function general generated get grant group grouping groups having high_priority
    hour_microsecond hour_minute hour_second if ignore ilike in index infile initially inner inout insensitive insert
    int int1 int2 int3 int4 int8 integer intersect interval into is isnull iterate join json_table key keys kill lag
    last_value lateral lead leading leave left like limit linear lines load localtime localtimestamp lock long longblob
    longtext loop low_priority manual match maxvalue mediumblob mediumint mediumtext middleint minute_microsecond
    minute_second mod modifies natural not nothing notnull nth_value ntile null numeric of offset on only optimize
    option optionally or order out outer outfile over overlaps parallel partition percent_rank placing precision primary
    procedure purge qualify range rank read read_write reads real recursive references regexp release rename repeat
    replace require resignal restrict return returning revoke right rlike row row_number rows schema schemas
    second_microsecond select sensitive separator session_user set show signal similar slow smallint some spatial
    specific sql sqlexception sqlstate sqlwarning ssl starting stored straight_join symmetric system system_user table
    tablesample terminated then tinyblob tinyint tinytext to trailing transaction trigger true undo union unique unlock
    unsigned update usage use user using utc_date utc_time utc_timestamp values varbinary varchar varcharacter variadic
    varying verbose virtual when where while window with write xor year_month zerofill";

fn lists(words: &str, name: &str) -> bool {
    words.split_ascii_whitespace().any(|word| word.eq_ignore_ascii_case(name))
}

pub(super) fn is_reserved_class(name: &str, reserved: &str) -> bool {
    lists(PHP, name) || lists(reserved, name)
}

/// A finder of either version's ORM, or of its Tree behaviour.
pub(super) fn is_finder(name: &str) -> bool {
    lists("all children count first list neighbors or_create path threaded tree_list", name)
}

pub(super) fn is_sql_keyword(name: &str) -> bool {
    lists(SQL, name)
}

pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Whether a table's or column's name only works in quotes. PostgreSQL folds bare capitals.
pub(super) fn needs_quotes(name: &str) -> bool {
    !is_identifier(name) || name.contains(|c: char| c.is_ascii_uppercase()) || is_sql_keyword(name)
}
