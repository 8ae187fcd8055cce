"""From files to tokens: discovery, decoding, formats, tokenizer and stemmer."""
