// Line breaks are plain white space, and few words are reserved, so that most names stay usable.
// No alternative re-reads a nested expression: parsing takes linear time without a cache.
{{
  const RESERVED = new Set("and or not implies forall exists if then else true false none".split(" "));
}}
{
  let depth = 0;
  const at = (start, end) => ({ file: options.file, start, end });
  const here = () => at(offset(), range().end);
  const node = (kind, fields) => {
    for (const key in fields) fields[key] ??= undefined;
    return { kind, place: here(), ...fields };
  };
  const span = (first, last) => at((first.outer ?? first.place).start, (last.outer ?? last.place).end);
  const binary = (left, operator, right) => ({ kind: "binary", operator, left, right, place: span(left, right) });
  const leftToRight = (head, tail) => tail.reduce((left, [operator, right]) => binary(left, operator, right), head);
  const rightToLeft = (operator, terms) => terms.reduceRight((right, left) => binary(left, operator, right));
  const joined = (kind, operands) => (operands.length === 1 ? operands[0] : node(kind, { operands }));
  const prefixed = (kind, signs, term) => signs.reduce((operand) => node(kind, { operand }), term);
  const enter = () => ++depth <= options.nesting || error(`this is nested more than ${options.nesting} levels deep`);
  // Whether a "|" or a "where" comes before the bracket closes, which tells "{x in s | p}" from the set of one condition.
  const hasBar = () => {
    const marks = /\/\/.*|\/\*[^]*?\*\/|[[\](){}|]|\bwhere\s+[\w(]/g;
    marks.lastIndex = range().end;
    for (let open = 1, mark; open > 0 && (mark = marks.exec(input)); ) {
      if (/^[|w]/.test(mark[0]) && open === 1) return true;
      open += Number("[({".includes(mark[0])) - Number("])}".includes(mark[0]));
    }
    return false;
  };
  const leave = (result) => depth-- > 0 && result !== null;
  // The depth of each amount that is being read; see Amount.
  const amounts = [];
  // Elsewhere "return" is a name like any other.
  let isInOperation = false;
  const endsAmount = () => amounts.at(-1) === depth;
}

File
  = _ Version? header:Header? declarations:(@Declaration Gap)* { return { ...header, declarations }; }

// For reading a broken file piece by piece.
Declarations = (@Declaration Gap)*
Members = (@(Member / Operation) Gap)*

Query = _ @Term _

Version
  = "language" __ version:Number _ {
      if (version.value !== options.version) {
        error(`this file needs language version ${version.value}, and this Quorate reads version ${options.version}`);
      }
    }

Header
  = "protocol" __ name:Name base:(_ "extends" __ @Base)? _ { return { name, base: base ?? undefined }; }

Base "a built-in protocol or a quoted path"
  = '"' text:$[^"\n]+ '"' { return { text, quoted: true, place: here() }; }
  / text:$[A-Za-z0-9_./-]+ { return { text, quoted: false, place: here() }; }

Declaration
  = "param" __ name:Name _ "=" _ value:Term { return node("param", { name, value }); }
  / "assume" __ condition:Term { return node("assume", { name: { text: "", place: condition.place }, condition }); }
  / ordered:("ordered" __)? "sort" __ name:Name _ size:Size { return node("sort", { name, size, ordered: !!ordered }); }
  / "enum" __ name:Name _ names:EnumNames { return node("enum", { name, names }); }
  / "type" __ name:Name _ "=" _ type:Type { return node("type", { name, type }); }
  / "record" __ name:Name _ "(" _ fields:Binders _ ")" { return node("record", { name, fields }); }
  / "message" __ name:Name fields:Parameters options:(_ @MessageOption)* {
      return node("message", { name, fields, options });
    }
  / "role" __ name:Name _ size:(@Size _)? per:("per" __ @Binder _)? "{" _ members:(@Member Gap)* "}" {
      return node("role", { name, size, per, members });
    }
  / kind:("invariant" / "lemma" / "reachable") __ name:Name _ ":" _ formula:Term {
      return node(kind, { name, formula });
    }
  / kind:("recoverable" / "eventually") __ name:Name parameters:Parameters premise:Guard? _ ":" _ goal:Term {
      return node(kind, { name, parameters, premise, goal });
    }
  / "object" __ name:Name _ "{" _ members:(@(Variable / Operation / Definition / Removal) Gap)* "}" {
      return node("object", { name, members });
    }
  / kind:Consistency __ name:Name _ ":" _ object:Name { return node(kind, { name, object }); }
  / "connection" __ name:Name resets:(_ "resets" __ @Amount)? { return node("connection", { name, resets }); }
  / Variable
  / Definition
  / Removal

Consistency = "linearizable" / "sequential"
Size = "[" _ @Term _ "]"
EnumNames = "{" _ @Name|1.., Comma| (_ ",")? _ "}"
Removal = "remove" __ only:(@Removable __ !DeclarationWord &Name)? name:Name { return node("remove", { name, only }); }
Removable "a name"
  = FirstKinds / "type" / "record" / "recoverable" / "eventually"
  / @("object" / "operation" / Consistency) &(" "+ Name " "* ([\n;}/] / !.))
FirstKinds
  = "param" / "sort" / "enum" / "message" / "role" / "def" / "invariant" / "lemma" / "reachable" / "var"
  / ("action" / "on") { return "rule"; }
// In "remove role param n = 1", "role" is the name to remove.
DeclarationWord = (FirstKinds / "assume" / "ordered" / "remove" / "volatile" / "restarts" / "byzantine") End
Definition = "def" __ name:Name parameters:Parameters _ "=" _ body:Term { return node("def", { name, parameters, body }); }

MessageOption
  = kind:("from" / "to") __ role:Name { return node(kind, { role }); }
  / kind:("persistent" / "lossy" / "reliable" / "fifo") End { return node(kind, {}); }
  / "over" __ connection:Name { return node("over", { connection }); }
  / "capacity" __ amount:Amount perLink:(_ "per" __ "link" End)? { return node("capacity", { amount, perLink: !!perLink }); }
  / "duplicated" End amount:(_ "up" __ "to" __ @Amount)? { return node("duplicated", { amount }); }

Variable
  = ghost:("ghost" __)? kept:(@("volatile" / "buffered") __)? BothKept? "var" __ name:Name _ ":" _ type:Type initial:(_ "=" _ @Term)? {
      return node("var", { name, type, initial, ghost: !!ghost, volatile: kept === "volatile", buffered: kept === "buffered" });
    }
  / "timer" __ name:Name key:(_ "[" _ @Type _ "]")? {
      return node("var", { name, type: node("timer", { key }), ghost: false, volatile: false, buffered: false });
    }
BothKept = &[vb] ("volatile" / "buffered") End { error('a variable is "volatile" or "buffered", not both'); }

Member
  = Variable
  / optional:("optional" __)? rule:Rule { return node("rule", { ...rule, optional: !!optional }); }
  / "drift" __ [0-9]+ &([.%]) BadDrift
  / kind:("restarts" / "crashes" / "byzantine" / "drift") __ amount:Sum { return node(kind, { name: { text: kind, place: here() }, amount }); }
  / Definition
  / Removal

BadDrift = ("." [0-9]+ / "%" !(_ [0-9(])) { error('a drift is a whole percentage from 0 to 99, as in "drift 5"; round a smaller one up to 1'); }

Rule
  = "action" __ name:Name parameters:ActionParameters guard:Guard? _ body:Block { return { name, parameters, guard, body }; }
  / "on" __ event:Event name:(_ "as" __ @Name)? guard:Guard? _ body:Block {
      const subject = event.kind === "expired" ? event.timer : event.connection;
      return { name: name ?? { text: `${event.kind} ${subject.text}`, place: event.place }, parameters: [], event, guard, body };
    }
  / "on" __ receives:Reference name:(_ "as" __ @Name)? guard:Guard? _ body:Block {
      return { name: name ?? receives.name, parameters: [], receives, guard, body };
    }

Operation
  = "operation" __ name:Name parameters:Parameters _ &{ return isInOperation = true; } body:Block? &{ isInOperation = false; return body; } {
      return node("operation", { name, parameters, body });
    }

// After a message's name come only the words that EventSubject leaves out, so messages may be named "expired" and "reset".
Event
  = "expired" __ timer:EventSubject key:(_ "[" _ @Name _ "]")? { return node("expired", { timer, key }); }
  / "reset" __ connection:EventSubject peer:(_ "from" __ @Name)? role:(_ ":" _ @Name)? {
      return node("reset", { connection, peer, role });
    }
EventSubject = !(("from" / "to" / "as" / "when") End) @Name

Guard = _ "when" __ @Term
Parameters = binders:(_ "(" _ @Binders? _ ")")? { return binders ?? []; }
ActionParameters = groups:(_ "(" _ @RangerGroup|.., Comma| _ ")")? { return groups?.flat() ?? []; }
Binder = name:Name _ ":" _ type:Type { return { name, type }; }
Binders = groups:BinderGroup|1.., Comma| { return groups.flat(); }
BinderGroup = names:Name|1.., Comma| _ ":" _ type:Type { return names.map((name) => ({ name, type })); }
Ranging = groups:RangerGroup|1.., Comma| filter:(_ "where" __ @Term)? {
    return { binders: groups.flat(), filter: filter ?? undefined };
  }
RangerGroup = names:Name|1.., Comma| _ source:RangerSource { return names.map((name) => ({ name, ...source })); }
RangerSource
  = ":" _ type:Type { return { type }; }
  / "in" __ &{ return enter(); } over:Fallback? &{ return leave(over); } upTo:(_ ".." _ @Sum)? {
      return { over, upTo: upTo ?? undefined };
    }

Type = &{ return enter(); } @type:BareType? &{ return leave(type); }

BareType
  = "set" __ "of" __ element:Type { return node("set", { element }); }
  / "map" __ key:Type _ "to" __ value:Type { return node("map", { key, value }); }
  / "list" _ bound:Size _ "of" __ element:Type { return node("list", { bound, element }); }
  / "list" __ "of" __ { error('a list needs a bound on its length, as in "list[3] of Value"'); }
  / "(" _ parts:Type|1.., Comma| _ ")" optional:"?"? &{ return parts.length > 1 || optional; } {
      return parts.length > 1 ? node("tuple", { parts, optional: !!optional }) : { ...parts[0], optional: true };
    }
  / names:EnumNames optional:"?"? { return node("enum", { names, optional: !!optional }); }
  / &RangeAhead low:Sum _ ".." _ high:Amount StrayMark? { return node("range", { low, high }); }
  / any:("any" __ &Name)? name:Name optional:"?"? {
      return node("named", { name, optional: !!optional, includesByzantine: !!any });
    }

// A number that depends on parameters alone is no message. So outside brackets, a "from" or a "to" after it belongs to
// what holds it, as in "map 0..n to bool" and "capacity n from Node".
Amount = &{ return amounts.push(depth); } @amount:Sum? &{ amounts.pop(); return amount !== null; }
LastBranch = &{ return amounts.push(endsAmount() ? depth + 1 : -1); } @term:Term? &{ amounts.pop(); return term !== null; }

StrayMark = &"?" { error('an optional range needs brackets, as in "(0..3)?"'); }
RangeAhead = [0-9(-] / Name _ (".." / [-+*/%(])

Block = "{" _ &{ return enter(); } @commands:(@Command Gap)* &{ return leave(commands); } "}"

Command
  = Branch
  / kind:("send" / "broadcast") __ message:Reference { return node(kind, { message }); }
  / "let" __ "(" !(_ ")") { error('"let" names one value; read the parts of a tuple as "t[1]" and "t[2]"'); }
  / "let" __ name:Name _ "=" _ value:LetValue { return { ...value, name, place: here() }; }
  / "choose" __ ranging:Ranging { return node("choose", ranging); }
  / "require" __ filter:Term { return node("choose", { binders: [], filter }); }
  / "for" __ ranging:Ranging _ body:Block { return node("for", { ...ranging, body }); }
  / "start" __ &Name timer:Postfix _ duration:Duration { return node("start", { timer, duration }); }
  / "stop" __ &Name timer:Postfix { return node("stop", { timer }); }
  / "sync" End variables:SyncList !(_ (":=" / [[.])) { return node("sync", { variables }); }
  / "invoke" __ object:Name "." operation:Name args:Arguments? { return node("invoke", { object, operation, args }); }
  / "respond" OpenParenthesis _ value:Term? _ ")" !(_ (":=" / [[.])) { return node("respond", { value }); }
  / &{ return isInOperation; } "return" End !(_ ":=") value:(&(Gap "}") { return null; } / _ @Term) !(_ ":=") {
      return node("return", { value });
    }
  / &Name target:Postfix _ ":=" _ value:Term { return node("assign", { target, value }); }

Duration
  = "for" __ [0-9]+ [a-z]+ { error('a duration has no unit; count them all in one, as in "for 100"'); }
  / "for" __ @Term !(".." { error('a timer has one duration; for a timeout that may come at any moment, write an "action"'); })
  / &"}" { error('say how long the timer runs, as in "start t for 10"'); }
SyncList
  = OpenParenthesis _ @SyncedName|1.., Comma| _ ")"
  / OpenParenthesis [^(){}]* ")" !(_ (":=" / [[.])) { error('"sync" takes the names of whole variables, as in "sync(x, y)"'); }
  / " "+ !CommandWord Name &(" "* [,;}\n] !(_ ":=")) { error('name the variables in brackets, as in "sync(x, y)"'); }
  / !OpenParenthesis { return null; }
CommandWord = ("sync" / "send" / "broadcast" / "let" / "choose" / "require" / "for" / "start" / "stop" / "invoke") End
SyncedName = name:Name { return node("reference", { name }); }

LetValue
  = kind:("max" / "min") __ pattern:Reference _ "by" __ by:Party { return { kind, pattern, by }; }
  / "any" __ size:Sum _ "of" __ pattern:Reference { return { kind: "quorum", size, pattern }; }
  / value:Term { return { kind: "let", value }; }

Branch
  = "if" __ condition:Term _ ifTrue:Block ifFalse:(_ "else" __ @Otherwise)? {
      return node("if", { condition, ifTrue, ifFalse: ifFalse ?? [] });
    }

Otherwise = Block / &{ return enter(); } branch:Branch? &{ return leave(branch); } { return [branch]; }

Term = &{ return enter(); } @term:Implication? &{ return leave(term); }
Implication = terms:Or|1.., _ ImpliesWord _| { return rightToLeft("implies", terms); }
Or = operands:And|1.., _ OrWord _| { return joined("or", operands); }
And = operands:Not|1.., _ AndWord _| { return joined("and", operands); }
Not = signs:(NotWord _)* operand:Comparison { return prefixed("not", signs, operand); }
Comparison = left:Fallback tail:(_ @Comparer _ @Fallback)? { return leftToRight(left, tail ? [tail] : []); }
Fallback = terms:Sum|1.., _ FallbackSign _| { return rightToLeft("??", terms); }
Sum = head:Product tail:(_ @SumSign _ @Product)* { return leftToRight(head, tail); }
Product = head:Signed tail:(_ @ProductSign _ @Signed)* { return leftToRight(head, tail); }
Signed = signs:(Minus _)* operand:Postfix { return prefixed("negate", signs, operand); }

Postfix
  = head:Primary tail:Selector* {
      return tail.reduce((owner, selector) => ({ ...selector, owner, place: span(owner, selector) }), head);
    }

// No space follows the dot of a field, which tells it from the dot that ends a quantifier's variables.
Selector
  = Dot name:Name args:Arguments? { return node("field", { name, args }); }
  / OpenBracket _ ".." _ to:Term _ "]" { return node("slice", { to }); }
  / OpenBracket _ key:Term _ rest:(".." _ to:Term? _ { return { to }; })? "]" {
      return rest ? node("slice", { from: key, ...rest }) : node("lookup", { key });
    }

Primary
  = &TermStart @(
      Number
      / "(" _ elements:Term|1.., Comma| _ ")" {
          return elements.length > 1 ? node("tuple", { elements }) : { ...elements[0], outer: here() };
        }
      / "[" _ &BinderAhead { error('a list has no comprehension; build one with "for" and "append", or write a set in "{ }"'); }
      / "[" _ elements:Term|.., Comma| _ "]" { return node("list", { elements }); }
      / value:("true" / "false") End { return node("boolean", { value: value === "true" }); }
      / "none" End { return node("none", {}); }
      / kind:("forall" / "exists") __ ranging:Ranging _ "." _ body:Term { return node(kind, { ...ranging, body }); }
      / "if" __ condition:Term _ "then" __ ifTrue:Term _ "else" __ ifFalse:LastBranch {
          return node("if", { condition, ifTrue, ifFalse });
        }
      / kind:("count" / "sum" / "max" / "min" / "map") _ "(" _ &BinderAhead inner:Comprehension _ ")" { return node(kind, inner); }
      / "{" _ &BinderAhead inner:Comprehension _ "}" { return node("comprehension", inner); }
      / "{" _ elements:Term|.., Comma| _ "}" { return node("set", { elements }); }
      / Reference
    )
  / Missing

Missing "an expression" = &{ return false; }
TermStart = [A-Za-z0-9_({[]
BinderAhead = Name|1.., Comma| _ (":" !"=" / InWord &{ return hasBar(); })
Comprehension
  = ranging:Ranging body:(_ "|" _ @Term)? &{ return body || ranging.filter; } {
      return body ? { ...ranging, body } : { binders: ranging.binders, body: ranging.filter };
    }

Arguments = OpenParenthesis _ @Argument|.., Comma| _ ")"
Argument = term:Term (_ ":" !"=" { error("fields and arguments go in the order of their declaration, without names"); })? { return term; }

Reference
  = name:Name args:Arguments? from:(_ FromWord MayHaveParty _ @Party)? to:(_ ToWord MayHaveParty _ @Party)? {
      return node("reference", { name, args, from, to });
    }

MayHaveParty = !{ return endsAmount(); }

// A bare party must not swallow the "to" that follows it.
Party = &{ return enter(); } @party:BareParty? &{ return leave(party); }
BareParty
  = head:(Callee / &[0-9({] @Primary) tail:Selector* {
      return tail.reduce((owner, selector) => ({ ...selector, owner, place: span(owner, selector) }), head);
    }
Callee = name:Name args:(OpenParenthesis _ @Term|.., Comma| _ ")")? { return node("reference", { name, args }); }

// These may follow any expression. Sharing one name keeps them out of error messages.
ImpliesWord "an operator" = "implies" End
InWord "an operator" = "in" End
OrWord "an operator" = "or" End
AndWord "an operator" = "and" End
FromWord "an operator" = "from" End
ToWord "an operator" = "to" End
Comparer "an operator" = "==" / "!=" / "<=" / ">=" / "<" / ">" / @"in" End / "not" __ "in" End { return "not in"; }
FallbackSign "an operator" = "??"
SumSign "an operator" = [+-]
ProductSign "an operator" = [*/%]
Dot "an operator" = "." &[A-Za-z_]
OpenBracket "an operator" = "["
OpenParenthesis "an operator" = " "* "("
NotWord "an expression" = "not" End
Minus "an expression" = "-"

Number "a number" = digits:$[0-9]+ End { return node("number", { value: Number(digits) }); }
Name "a name" = text:$([A-Za-z_] [A-Za-z0-9_]*) !{ return RESERVED.has(text); } { return { text, place: here() }; }
Comma = _ "," _
End = ![A-Za-z0-9_]
__ = End _
Gap "white space" = _ (";" _)*
_ "white space" = ([ \t\n\f\v\u00a0\u1680\u2000-\u200b\u202f\u205f\u3000\ufeff]+ / "//" [^\n]* / "/*" (!"*/" .)* "*/")*
