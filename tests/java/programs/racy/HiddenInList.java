import java.util.ArrayList;
import java.util.Hashtable;
import java.util.List;
import java.util.Map;

/** Both the race and the monitor that hides it are inside the JDK. */
public class HiddenInList {
    public static void main(String[] args) throws Exception {
        List<String> listeners = new ArrayList<>();
        Map<String, String> settings = new Hashtable<>(Map.of("colour", "red"));
        Threads.inTurn(() -> {
            listeners.add("listener"); // race A
            settings.get("colour");
        }, () -> {
            settings.get("colour");
            Threads.check(listeners.size() < 2); // race A
        });
    }
}
