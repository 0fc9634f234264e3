// SPDX-License-Identifier: GPL-2.0

//! A stand-in for the attribute `#[pin_data]`. The compiler runs this; it is no part of the module.

use proc_macro::{Delimiter, Group, TokenStream, TokenTree};

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

/// The fields without their `#[pin]`, which means nothing here: all fields are pinned.
fn without_marks(fields: TokenStream) -> TokenStream {
    let mut kept: Vec<TokenTree> = Vec::new();
    for token in fields {
        let is_mark =
            matches!(&token, TokenTree::Group(group) if group.stream().to_string() == "pin");
        if is_mark && kept.last().is_some_and(|last| is_punct(last, '#')) {
            kept.pop();
        } else {
            kept.push(token);
        }
    }
    kept.into_iter().collect()
}

/// The names in a list of parameters such as `T, const N: usize`. One with a bound that has a comma does not compile.
fn names(parameters: &[TokenTree]) -> String {
    let name = |parameter: &[TokenTree]| {
        let mut words = parameter.iter().map(TokenTree::to_string);
        words.find(|word| word != "const")
    };
    let parameters = parameters.split(|token| is_punct(token, ','));
    parameters.filter_map(name).collect::<Vec<_>>().join(",")
}

/// Lets `pin_init!` build a struct with named fields, no lifetimes and no `where` clause.
#[proc_macro_attribute]
pub fn pin_data(_: TokenStream, item: TokenStream) -> TokenStream {
    let mut head: Vec<TokenTree> = item.into_iter().collect();
    let fields = match head.pop() {
        Some(TokenTree::Group(fields)) if fields.delimiter() == Delimiter::Brace => fields,
        _ => panic!("only a struct with named fields is supported"),
    };
    let keyword = head.iter().position(|token| token.to_string() == "struct");
    let (name, parameters) = match keyword.map(|keyword| &head[keyword + 1..]) {
        Some([name]) => (name, &[][..]),
        Some([name, _, parameters @ .., end]) if is_punct(end, '>') => (name, parameters),
        _ => panic!("only a struct without a where clause is supported"),
    };
    let kind = format!("{name}<{}>", names(parameters));
    let parameters = TokenStream::from_iter(parameters.iter().cloned());
    // The first two conflict with an `Unpin` or a `Drop` of the struct's own, as `PinData` requires.
    let proofs = format!(
        "const _: () = {{
            impl<{parameters}> ::core::marker::Unpin for {kind}
                where for<'never> ::core::marker::PhantomPinned: ::core::marker::Unpin {{}}
            #[allow(dead_code)]
            trait HasNoDrop {{}}
            #[allow(drop_bounds)]
            impl<Dropped: ::core::ops::Drop> HasNoDrop for Dropped {{}}
            impl<{parameters}> HasNoDrop for {kind} {{}}
            unsafe impl<{parameters}> ::pin_init::PinData for {kind} {{}}
        }};"
    );
    let mut unmarked = Group::new(Delimiter::Brace, without_marks(fields.stream()));
    unmarked.set_span(fields.span());
    head.push(unmarked.into());
    head.extend(proofs.parse::<TokenStream>().expect("it is made of tokens"));
    head.into_iter().collect()
}
