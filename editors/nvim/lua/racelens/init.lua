--- The public interface. Every other module may change.
local M = {}

--- Text for a status line, such as "racelens: 2 races"; empty where there is no trace.
--- It quotes nothing from a trace and holds no "%", so it needs no escaping.
---@param buffer integer? The current buffer by default
---@return string
function M.status(buffer)
  return require('racelens.status').text(buffer or 0)
end

return M
