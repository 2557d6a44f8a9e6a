-- Appends a frame if the log still ends where the writer thinks it does. Safe to send twice.
local head_key, stream_key = KEYS[1], KEYS[2]
local expected_tip, new_tip, new_head, id, frame = ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]

local head = redis.call('GET', head_key) or ''
local tip = string.sub(head, 1, #new_tip)
if tip == expected_tip then
  redis.call('XADD', stream_key, id, 'frame', frame)
  redis.call('SET', head_key, new_head)
  return 'appended'
end
if tip == new_tip then
  return 'appended'
end
local found = redis.call('XRANGE', stream_key, id, id)[1]
if not found then
  return 'absent'
end
return found[2][2] == frame and 'appended' or 'conflict'
