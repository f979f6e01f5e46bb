import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Races inside the JDK's collections stand on the lines that call them. */
public class SharedMap {
    public static void main(String[] args) throws Exception {
        Map<String, Integer> stock = new HashMap<>();
        Threads.inTurn(
            () -> stock.put("pear", 1), // race A
            () -> stock.get("pear")); // race A
        List<String> log = new ArrayList<>();
        Threads.inTurn(
            () -> log.add("first"), // race B
            () -> log.add("second")); // race B
        var text = new StringBuilder();
        Threads.Action append = () -> text.append("word"); // race C
        Threads.inTurn(append, append);
    }
}
