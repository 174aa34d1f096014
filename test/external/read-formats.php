<?php
// A second implementation of docs/reference/formats/toolbox.md. It reads the frozen samples from standard input.
$s = json_decode(stream_get_contents(STDIN));
$bytes = fn ($text) => base64_decode(strtr($text, '-_', '+/'));
$base64url = fn ($raw) => rtrim(strtr(base64_encode($raw), '+/', '-_'), '=');
$json = fn ($value) => json_encode($value, JSON_UNESCAPED_SLASHES | JSON_UNESCAPED_UNICODE);
$derive = fn ($secret, $purpose, $salt = '') => hash_hkdf('sha256', $secret, 32, "edgeseal.v1.$purpose", $salt);
$root = $bytes($s->rootKey);

$open = function ($text, $secret, $purpose, $label) use ($bytes, $derive) {
    $box = $bytes($text);
    $key = $derive($secret, $purpose, substr($box, 0, 24));
    $nonce = str_repeat("\0", 12);
    return openssl_decrypt(substr($box, 24, -16), 'aes-256-gcm', $key, OPENSSL_RAW_DATA, $nonce, substr($box, -16), $label);
};
$unseal = fn ($sealed, $purpose, $context) =>
    json_decode($open(substr($sealed, 13), $root, $purpose, substr($sealed, 0, 13) . $context));

[, $recoveryBox, $iterations, $passwordBox] = explode('.', $s->envelope);
$salt = substr($bytes($passwordBox), 0, 24);
$stretched = hash_hmac('sha256', $s->password, $salt, true);
for ($left = (int) $iterations; $left > 0; $left -= 100000) {
    $stretched = openssl_pbkdf2($stretched, $salt, 32, min($left, 100000), 'sha256');
}
$dataKeys = [
    $open($passwordBox, $stretched, 'vault.password', "ev1.$recoveryBox.$iterations."),
    $open($recoveryBox, str_replace('-', '', $s->recoveryKey), 'vault.recovery', 'ev1.'),
    hex2bin($unseal($s->handle, 'seal.own.vault-handle', $s->publicUrl)[1]),
];

$url = parse_url($s->url);
parse_str($url['query'], $query);
unset($query['signature']);
ksort($query, SORT_STRING);
$pairs = array_map(fn ($name, $value) => [bin2hex($name), bin2hex($value)], array_keys($query), $query);
$signed = $json([$s->publicUrl, $s->context, "{$url['scheme']}://{$url['host']}", $url['path'], $pairs]);
$keyId = $base64url(substr($derive($root, 'key-id'), 0, 6));

echo $json([
    'sealed' => $unseal($s->sealed, 'seal.caller', $s->context),
    'csrf' => $unseal($s->csrf, 'seal.own.csrf', hash('sha256', $json([$s->publicUrl, 'ses_1', 'delete']))),
    'vault' => array_map(fn ($key) => json_decode($open(substr($s->ciphertext, 4), $key, 'vault.data', "ed1.$s->context")), $dataKeys),
    'signature' => "eu1.$keyId." . $base64url(hash_hmac('sha256', $signed, $derive($root, 'url'), true)),
    'mac' => hash_hmac('sha256', 'a@example.com', $derive($root, 'named.index')),
    'checksum' => substr(hash('sha256', substr($s->split->token, 0, -8)), 0, 8),
    'hash' => 'est1.' . hash('sha256', $s->split->token),
]);
