-- Makes the log end at a shard's position, if it still ends where the caller saw it end.
local head_key, stream_key, aside_key = KEYS[1], KEYS[2], KEYS[3]
local expected_tip, new_head = ARGV[1], ARGV[2]

if string.sub(redis.call('GET', head_key) or '', 1, 24) ~= expected_tip then
  return 0
end
if redis.call('EXISTS', stream_key) == 1 then
  redis.call('RENAME', stream_key, aside_key)
end
for at = 3, #ARGV, 2 do
  redis.call('XADD', stream_key, ARGV[at], 'frame', ARGV[at + 1])
end
redis.call('SET', head_key, new_head)
return 1
