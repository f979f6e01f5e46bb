import java.text.SimpleDateFormat;
import java.util.Date;

/** A SimpleDateFormat keeps its work in its own fields. */
public class SharedDateFormat {
    static final SimpleDateFormat FORMAT = new SimpleDateFormat("yyyy-MM-dd");

    static String day(long time) {
        return FORMAT.format(new Date(time)); // race A
    }

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> day(0), () -> day(1L << 40));
    }
}
